function drawTable(view, show) {
  const columns = columnsOf(view, show);
  d3.select("#table h2").text(view.parent ? `Parts of ${nameAt(view.path.length - 1, view.parent).toLowerCase()}` : "Communities");
  d3.select("thead tr").selectAll("th").data(columns).join("th")
    .classed("number", (column) => column.number).text((column) => column.title);
  const rows = d3.select("tbody").text("").selectAll("tr").data(view.nodes).join("tr");
  for (const column of columns) column.fill(rows.append("td").classed("number", column.number));

  const search = (query) => {
    const wanted = query.trim().toLowerCase();
    const texts = (node) => [String(node.id), node.leader ?? "", ...node.members];
    const found = new Set(view.nodes.filter((node) => texts(node).some((text) => text.toLowerCase().includes(wanted))));
    rows.property("hidden", (node) => !found.has(node));
    note("#table",
      wanted && `${count(found.size, "row")} found.`,
      view.nodes.length < view.total && `Only the ${whole(view.nodes.length)} largest of ${whole(view.total)} are listed.`,
      `Each lists up to ${limits.members} members, by falling degree. The search covers only what is listed.`);
  };
  d3.select("#table input").property("value", "").on("input", (event) => search(event.target.value));
  search("");
}

function columnsOf(view, show) {
  const number = (title, text) => ({ title, number: true, fill: (cells) => cells.text(text) });
  const id = (cells) => cells.append("button").text((node) => node.id)
    .property("disabled", (node) => !opens(view, node)).on("click", (event, node) => show([...view.path, node]));
  const bar = (cells) => cells.append("div").attr("class", "bar").selectAll("i").data(shares).join("i")
    .style("flex", (share) => share.size).style("background", (share) => share.colour)
    .attr("title", (share) => `${share.name}: ${whole(share.size)}`);
  const leader = (cells) => cells.text((node) => (node.led ? `${node.leader} (${percent(node.led / node.size)})` : ""));
  const members = (cells) => cells.selectAll("span").data((node) => node.members).join("span")
    .attr("class", "member").text((name) => name);
  const scores = [
    number("Term of Q", (node) => node.q.toFixed(4)),
    number("Conductance", (node) => node.conductance?.toFixed(3) ?? ""),
  ];
  return [
    { title: view.parent ? "Part" : "Community", number: true, fill: id },
    number("Vertices", (node) => whole(node.size)),
    ...(view.parent ? [] : scores),
    ...(labels ? [{ title: "Make-up", fill: bar }, { title: "Commonest label", fill: leader }] : []),
    { title: "Best-connected members", fill: members },
  ];
}
