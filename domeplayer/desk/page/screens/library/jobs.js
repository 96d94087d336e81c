// The films that are being made: lighter copies, and the demo.

import { button } from "../../shell/controls.js";
import { h, showEach } from "../../shell/dom.js";
import { ask } from "../../shell/link.js";

/** @typedef {{id: string, title: string, error: string, progress?: number | null}} Job */

/** @param {Job} job */
function row({ id, title, error }) {
  const state = error ? h("p", { class: "bad" }, error) : h("progress", { value: 0, "aria-label": title });
  const cancel = button(error ? "Dismiss" : "Cancel", () => ask(`jobs/${id}/cancel`, {}));
  return h("li", { class: "card row job" }, h("div", { class: "grow" }, h("p", { class: "clip" }, title), state), cancel);
}

export function jobList() {
  const element = h("ul", { class: "stack" });

  /** @param {import("../../shell/link.js").State} state */
  function update(state) {
    /** @type {Job[]} */
    const jobs = state.desk.jobs;
    element.hidden = !jobs.length;
    showEach(element, jobs.map(({ id, title, error }) => ({ id, title, error })), row);
    jobs.forEach((job, index) => element.children[index].querySelector("progress")?.setAttribute("value", `${job.progress ?? 0}`));
  }
  return { element, update };
}
