// The reader is always at one place: a sweep, a result, or a community of it. The address says which.

const data = JSON.parse(find("#data").textContent);
const results = data.results.map((own) => new Result(own));

function drawPlace() {
  const [main, nav, search] = ["main", "nav", "#search"].map((selector) => emptied(find(selector)));
  main.className = search.className = "";
  const address = here();
  const result = data.sweep ? results.find((own) => own.folder === address.result) : results[0];
  if (!result) return drawSweep(main, data.sweep, results);

  const steps = [[{}, result.folder || result.summary.drilled ? titleOfResult(result) : "All communities"]];
  if (data.sweep) steps.unshift([{ result: null }, SWEEP_TITLE]);
  addSearch(search, result);
  if (/^\d{1,15}$/.test(address.community ?? "")) {
    const wanted = { id: Number(address.community), level: /^[1-9]\d?$/.test(address.level ?? "") ? Number(address.level) : 1 };
    const group = result.group(wanted.id, wanted.level);
    steps.push(...(group ? result.pathTo(group) : [wanted]).map((own) => [placeOfGroup(own), numberOf(result, own)]));
    if (group) drawGroup(main, result, group, address.vertex);
    else drawUnknownGroup(main, result, wanted);
  } else {
    drawOverview(main, result);
  }
  if (steps.length > 1) addWayBack(nav, steps);
}

find("footer").textContent = `Made by modmerge ${results[0].summary.modmerge_version}. The result's tables hold all that this page leaves out.`;
followAddresses(drawPlace);
