// Everything is built from nodes, never from markup, so that users' text stays text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child !== null && child !== false));
  return node;
}

export function fill(node, ...children) {
  node.replaceChildren(...element("div", {}, ...children).childNodes);
  node.hidden = false;
}

/** A region that may scroll sideways, and so must be reachable by keyboard. */
function scroller(className, label, content) {
  return element("div", { className, tabIndex: 0, role: "group", ariaLabel: label }, content);
}

/** Each row is {cells, rejected}; its first cell names it. */
export function table(label, headings, rows) {
  const head = element("tr", {}, headings.map((heading) => element("th", { scope: "col" }, heading)));
  const body = rows.map(({ cells: [name, ...rest], rejected }) =>
    element(
      "tr",
      { className: rejected ? "rejected" : "" },
      element("th", { scope: "row" }, name),
      rest.map((cell) => element("td", {}, cell)),
    ),
  );
  return scroller("table", label, element("table", {}, element("thead", {}, head), element("tbody", {}, body)));
}

export function plot(svg, description, hasPanels = false) {
  const src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  return scroller(hasPanels ? "plot panels" : "plot", "Plot", element("img", { src, alt: description }));
}
