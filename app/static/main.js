import { analysisView } from "./analyses.js";
import { forgetKey, get, hasKey, KeyNeeded, rememberKey } from "./api.js";
import { comparisonView } from "./comparison.js";
import { couplerView } from "./coupler.js";
import { detectionView } from "./detection.js";
import { deviceView } from "./device.js";
import { field, h, show } from "./dom.js";
import { homeView } from "./home.js";
import { TASKS, taskView } from "./tasks.js";

const POLL_MS = 1000;
const main = document.querySelector("main");
const trouble = document.querySelector("#trouble");
const forget = document.querySelector("#forget");
const VIEWS = [
  [/^#\/detections\/(\w+)$/, detectionView],
  [/^#\/compare\/(\w+)\/(\w+)$/, comparisonView],
  [/^#\/couplers\/([^/]+)\/(\d+)\/(\d+)$/, couplerView],
  [/^#\/devices\/([^/]+)$/, deviceView],
  [/^#\/analyses\/(\w+)$/, analysisView],
  [new RegExp(`^#/new/(${Object.keys(TASKS).join("|")})$`), taskView],
  [/(?:)/, homeView],
];
let visit = 0;

function askForKey() {
  const key = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const submit = (event) => {
    event.preventDefault();
    rememberKey(key.value.trim());
    route();
  };
  show(main, h("form", { class: "panel narrow", submit },
    h("h1", null, "This server needs a key"),
    h("p", { class: "soft" }, hasKey() ? "The stored key was not accepted." : "It is kept in this browser."),
    h("div", { class: "controls" }, field("API key", key), h("button", { class: "primary" }, "Open"))));
  key.focus();
}

/** A view is { node, refresh }. It is refreshed for as long as its address stands. */
async function route() {
  const thisVisit = ++visit;
  const [pattern, makeView] = VIEWS.find(([pattern]) => pattern.test(location.hash));
  const [, ...parts] = location.hash.match(pattern);
  let view;
  forget.hidden = !hasKey();
  show(main);
  document.querySelector("dialog")?.close();
  scrollTo(0, 0);
  while (thisVisit === visit) {
    try {
      if (!view) {
        const { read_only: readOnly } = await get("/access");
        if (thisVisit !== visit) return;
        view = makeView(...parts, readOnly);
        show(main, view.node);
      }
      if (!document.hidden) await view.refresh();
      trouble.hidden = true;
    } catch (error) {
      if (thisVisit !== visit) return;
      if (error instanceof KeyNeeded) return askForKey();
      trouble.textContent = error.message;
      trouble.hidden = false;
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

forget.addEventListener("click", () => {
  forgetKey();
  route();
});
addEventListener("hashchange", route);
route();
