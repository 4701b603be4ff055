// From a file to a result.

import { call, callForJson, cancelTask, task } from "./api.js";
import { byId, element, fill, plot } from "./dom.js";
import { curlCommand, groupTable, quoted, showResult, verdictBox, warningList } from "./result.js";
import { TESTS } from "./tests.js";
import { verdict } from "./words.js";

const EXAMPLE_NOTE =
  "Two models' forecasts of whether a person visits a doctor within a year, on data from the RAND Health Insurance Experiment.";

// Each is {file, columns}.
let sample = null;
let reference = null;

const chosenTest = () => TESTS[byId("test").value];
const secondFile = () => (chosenTest().hasReference ? reference : null);

export function setUpTestView() {
  fill(byId("test"), Object.entries(TESTS).map(([value, { title }]) => element("option", { value }, title)));
  byId("test").onchange = showFields;
  byId("test-form").oninput = cancelTask;
  byId("file").onchange = ({ target }) => target.files.length && openSample(async () => target.files[0]);
  byId("reference").onchange = ({ target }) => openReference(target.files[0]);
  byId("example").onclick = () => {
    byId("file").value = "";
    openSample(async () => new File([await call("web/example.csv")], "visits.csv"), EXAMPLE_NOTE);
  };
  byId("test-form").onsubmit = (event) => {
    event.preventDefault();
    run();
  };
  const view = byId("test-view");
  view.ondragover = (event) => {
    event.preventDefault();
    byId("drop").classList.add("over");
  };
  view.ondragleave = () => byId("drop").classList.remove("over");
  view.ondrop = (event) => {
    view.ondragleave();
    if (event.target === byId("reference")) return;
    event.preventDefault();
    byId("file").files = event.dataTransfer.files;
    byId("file").dispatchEvent(new Event("change"));
  };
}

const describe = async (file) => ({ file, columns: await callForJson("columns", file) });

function openSample(getFile, note = "") {
  byId("test-form").hidden = true;
  byId("file-note").textContent = "";
  task("Reading the file…", async () => {
    const opened = await describe(await getFile());
    return () => {
      sample = opened;
      byId("file-note").textContent = `${opened.file.name}: ${opened.columns.length} columns. ${note}`;
      byId("test-form").hidden = false;
      showFields();
      byId("test").focus();
    };
  });
}

function openReference(file) {
  reference = null;
  showFields();
  if (!file) return;
  task("Reading the file…", async () => {
    const opened = await describe(file);
    return () => {
      reference = opened;
      showFields();
    };
  });
}

function showFields() {
  const taken = new Set();
  byId("reference-label").hidden = !chosenTest().hasReference;
  fill(byId("fields"), chosenTest().fields.map((field) => control(field, taken)));
}

function control(field, taken) {
  const { name, label } = field;
  const labelled = (input) => element("label", {}, label, input);
  if (field.choices) return labelled(element("select", { name }, field.choices.map((value) => new Option(value))));
  if (!field.prefers) return labelled(element("input", { name, value: field.value ?? "", placeholder: field.placeholder ?? "" }));

  const { columns } = (name === "reference" && secondFile()) || sample;
  const named = columns.filter((column) => column.name !== "");
  const free = named.filter((column) => !taken.has(column));
  const sameName = free.filter((column) => column.name.toLowerCase() === name);
  const fitting = field.prefers.flatMap((content) => free.filter((column) => column.content === content));
  const guesses = sameName.length ? sameName : field.several ? fitting : fitting.slice(0, 1);
  guesses.forEach((column) => taken.add(column));
  if (field.several) {
    const box = (column) => element("input", { type: "checkbox", name, value: column.name, checked: guesses.includes(column) });
    const boxes = named.map((column) => element("label", { className: "check" }, box(column), column.name));
    return element("fieldset", {}, element("legend", {}, label), boxes);
  }
  const options = named.map((column) => new Option(column.name, column.name, false, guesses.includes(column)));
  return labelled(element("select", { name, required: !field.optional }, new Option(field.optional ? "none" : "choose…", ""), options));
}

function run() {
  const name = byId("test").value;
  const query = new URLSearchParams([...new FormData(byId("test-form"))].filter(([, value]) => value !== ""));
  if (byId("drop-missing").checked) query.set("missing", "drop");
  chosenTest().complete?.(query);
  const path = `test/${name}?${query}`;
  const { body, curlArguments } = upload();
  const responses = sample.columns.find((column) => column.name === query.get("responses"));
  const isEvent = name !== "subpopulation" || query.has("positive_label") || responses?.content === "binary";

  task("Testing…", async () => {
    const result = await callForJson(path, body);
    const svg = await call(`${path}&format=svg`, body);
    const words = verdict(name, result, { isEvent, columns: query.getAll("sample") });
    const groups = result.groups ?? result.classes;
    return () =>
      showResult(
        verdictBox(words),
        warningList(result),
        plot(svg, `Plot of the test. ${words.headline}.`, Boolean(groups)),
        groupTable(groups, result.classes ? "Class" : "Group"),
        curlCommand(path, curlArguments),
      );
  });
}

function upload() {
  if (!secondFile()) return { body: sample.file, curlArguments: ["--data-binary", quoted(`@${sample.file.name}`)] };
  const body = new FormData();
  const curlArguments = [];
  for (const [part, { file }] of Object.entries({ sample, reference })) {
    body.append(part, new Blob([file]), file.name);
    curlArguments.push("-F", quoted(`${part}=@${JSON.stringify(file.name)}`));
  }
  return { body, curlArguments };
}
