"""What a failed request means. A library's message may quote a credential, so only its codes are passed on."""

import re

from modmerge.runtime.errors import InputError, ModmergeError, ResourceError
from modmerge.runtime.urls import Url

_TOKEN = re.compile(r"\b(ExpiredToken|InvalidToken|TokenRefreshRequired)\b")
_CODES = re.compile(
    r"(?<=AWS Error )([A-Z_]+\b|\[code \d+\])|HTTP status \d{3}\b|curlCode: \d{1,3}\b"
    r"|(?<=ExceptionName: )[A-Za-z][A-Za-z.]*(256\w+)?\b"
)
_DELTA_STATUS = re.compile(r"status code.{1,40}?\b(\d{3}) [A-Z]", re.DOTALL)  # which may be on the next line
_DENIED = {"ACCESS_DENIED", "INVALID_ACCESS_KEY_ID", "SIGNATURE_DOES_NOT_MATCH", "HTTP status 401", "HTTP status 403"}
_OTHER_REGION = re.compile(
    r"HTTP status 301|configured region is|\b(AuthorizationHeaderMalformed|IllegalLocationConstraint|InvalidRegion)"
)
_ARCHIVED = re.compile(
    r"InvalidObjectState|INVALID_OBJECT_STATE|OBJECT_NOT_IN_ACTIVE_TIER|not valid for the .*(storage class|access tier)"
)
_CERTIFICATE = {"curlCode: 51", "curlCode: 60", "curlCode: 77"}
# A retry may get past these: a busy server, damage on the way, and an object that changes meanwhile.
_PASSING = re.compile(
    r"NETWORK_CONNECTION|SLOW_DOWN|THROTTLING|SERVICE_UNAVAILABLE|INTERNAL_FAILURE|REQUEST_(TIME|EXPIRED)|NO_SUCH_"
    r"|RESOURCE_NOT_FOUND|Throttling|RequestTimeout|BadDigest|IncompleteBody|InvalidPart|SHA256Mismatch"
    r"|HTTP status (307|404|408|409|412|416|429|499|5(?!01))"
)


class DeniedError(InputError):
    pass


class RefusedError(InputError):
    """The server will answer the same request in the same way again."""


def failure(url: Url | str, error: Exception | str) -> ModmergeError:
    """Our own error for that of a request, by Arrow's client or by deltalake's."""
    text = str(error)
    codes = [found[0] for found in _CODES.finditer(text)]
    codes += [f"HTTP status {code}" for code in _DELTA_STATUS.findall(text)]
    detail = ", ".join(codes) or type(error).__name__
    if "NO_SUCH_BUCKET" in codes:
        return InputError(f"{url}: no such bucket")
    if _OTHER_REGION.search(f"{detail} {text}"):
        return InputError(f"{url}: the bucket is in another region; set AWS_REGION, or add ?region=NAME")
    if token := _TOKEN.search(text):
        advice = "renew them, and the same command carries on from any work so far"
        return InputError(f"{url}: the AWS credentials have expired or are not valid ({token[0]}); {advice}")
    if _ARCHIVED.search(text):
        return InputError(f"{url}: the object is archived; restore it first, as with `aws s3api restore-object`")
    if _DENIED.intersection(codes):
        return DeniedError(f"{url}: access denied ({detail}); check the AWS credentials and the bucket's policy")
    if _CERTIFICATE.intersection(codes):
        return InputError(f"{url}: the server's certificate is not trusted ({detail}); set AWS_CA_BUNDLE to its issuer")
    if set(codes) - {"UNKNOWN"} and not _PASSING.search(detail):
        return RefusedError(f"{url}: the server refuses the request ({detail}); check the URL's endpoint and region")
    if "NETWORK_CONNECTION" in codes:
        detail = f"no answer from the server: {detail}"
    return ResourceError(f"storage failed: {url} ({detail}); the same command carries on from any work so far")


def withheld(url: Url) -> InputError:
    """For an object that the server shows and does not give. Arrow often loses the code of such an answer."""
    return InputError(
        f"{url}: access denied to the object's content, though the server lists it. If it is archived, restore it, "
        "as with `aws s3api restore-object`; otherwise check the bucket's policy and the right to its encryption key"
    )
