// The pieces of a shown result that tests and monitors share.

import { needsKey } from "./api.js";
import { byId, element, fill, table } from "./dom.js";
import { count, figure, outcome, pValue, signed } from "./words.js";

const MOST_GROUPS = 200;

export function showResult(...pieces) {
  fill(byId("result"), ...pieces);
  byId("result").focus({ preventScroll: true });
  byId("result").scrollIntoView();
}

export function verdictBox({ headline, sentences, rejected }) {
  const paragraphs = sentences.map((sentence) => element("p", {}, sentence));
  return element("div", { className: rejected ? "verdict rejected" : "verdict" }, element("h2", {}, headline), paragraphs);
}

export function warningList({ warnings }) {
  const items = warnings.map(({ message }) => element("li", {}, message));
  return items.length > 0 && element("ul", { className: "warnings", ariaLabel: "Warnings" }, items);
}

export function groupTable(groups, noun) {
  if (!groups) return null;
  const rows = groups.slice(0, MOST_GROUPS).map((group) => {
    const worst = group.worst_interval;
    const cells = [
      String(group.group),
      outcome(group),
      count(group.n),
      pValue(group.p_value_adjusted),
      worst ? `${figure(worst.score_low)} to ${figure(worst.score_high)}` : "–",
      worst ? signed(worst.mean_deviation) : "–",
      group.warnings.map(({ code, message }) => element("div", { title: message }, code.replaceAll("_", " "))),
    ];
    return { cells, rejected: group.reject };
  });
  const headings = [noun, "Verdict", "Rows", "Adjusted P", "Worst interval", "Deviation there", "Warnings"];
  const note = groups.length > MOST_GROUPS && element("p", { className: "note" }, `The worst ${MOST_GROUPS} of ${groups.length}.`);
  return [table(`Results by ${noun.toLowerCase()}`, headings, rows), note];
}

export const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curlCommand(path, bodyArguments = []) {
  const authorization = needsKey() ? ['-H "Authorization: Bearer $CALIBRANT_KEY"'] : [];
  const command = ["curl", ...authorization, ...bodyArguments, quoted(new URL(path.replace(/\?$/, ""), location.href).href)].join(" ");
  return [element("h3", {}, "The same with curl"), element("pre", { id: "curl" }, command)];
}
