"""Objects too large for Arrow, whose parts have a fixed size. boto3, an extra, sends them in larger parts."""

from collections.abc import Iterator
from importlib.util import find_spec

from modmerge.runtime.batches.chunks import stream_of
from modmerge.runtime.errors import InputError
from modmerge.runtime.urls import Url
from modmerge.storage.s3 import store
from modmerge.storage.s3.failures import failure

MOST_PARTS = 10_000  # S3's limit
ARROW_PART_BYTES = 10 << 20


def is_large(size: int) -> bool:
    return size > MOST_PARTS * ARROW_PART_BYTES


def check_size(url: Url, size: int) -> None:
    if is_large(size) and find_spec("boto3") is None:
        raise InputError(
            f"{url} has {size:,} bytes, and an upload of that size needs boto3; run pip install 'modmerge[s3]', "
            "and the same command carries on from the work so far"
        )


def upload_large(url: Url, chunks: Iterator[bytes], size: int) -> None:
    """Upload an object, with one part at a time in memory."""
    check_size(url, size)
    import boto3
    from boto3.s3.transfer import TransferConfig
    from botocore import UNSIGNED
    from botocore.config import Config
    from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError

    options = dict(url.options)
    config = Config(
        region_name=store.file_system(url).region,
        signature_version=UNSIGNED if options.get("anonymous") == "true" else None,
        s3={"addressing_style": "virtual" if options.get("force_virtual_addressing") == "true" else "auto"},
        connect_timeout=store.CONNECT_SECONDS,
        read_timeout=store.COPY_SECONDS,  # joining the parts takes the server as long as a copy
        retries={"mode": "standard", "total_max_attempts": store.ATTEMPTS},
    )
    part_bytes = -(-size // MOST_PARTS)
    parts = TransferConfig(multipart_threshold=part_bytes, multipart_chunksize=part_bytes, use_threads=False)
    try:
        client = boto3.Session().client("s3", endpoint_url=url.endpoint, config=config)
        client.upload_fileobj(stream_of(chunks), url.bucket, url.key, Config=parts)
    except ClientError as error:
        status, code = error.response["ResponseMetadata"]["HTTPStatusCode"], error.response["Error"].get("Code")
        raise failure(url, f"HTTP status {status}, ExceptionName: {code}") from None
    except NoCredentialsError:
        raise InputError(f"{url}: boto3 finds no AWS credentials") from None
    except BotoCoreError as error:
        raise failure(url, error) from None
