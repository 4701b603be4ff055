import { cancelTask } from "./api.js";
import { byId } from "./dom.js";
import { listMonitors, setUpMonitorsView } from "./monitors-view.js";
import { setUpTestView } from "./test-view.js";

function showView() {
  const view = location.hash === "#monitors" ? "monitors" : "test";
  cancelTask();
  for (const name of ["test", "monitors"]) {
    byId(`${name}-view`).hidden = name !== view;
    document.querySelector(`nav a[href="#${name}"]`).ariaCurrent = name === view ? "page" : null;
  }
  if (view === "monitors") listMonitors();
}

setUpTestView();
setUpMonitorsView();
addEventListener("hashchange", showView);
showView();
