// The computers that play in step with this one.

import { counted, h, showEach } from "../../shell/dom.js";

/**
 * @typedef {object} Follower
 * @property {string} name
 * @property {boolean} lost
 * @property {boolean} in_step
 * @property {number | null} offset_ms
 * @property {number | null} frames_dropped
 * @property {string[]} faults
 */

/** @param {Follower} follower */
function line({ name, lost, in_step: isInStep, offset_ms: offset, frames_dropped: dropped, faults }) {
  const timing = isInStep ? `Offset ${offset && offset > 0 ? "+" : ""}${offset} ms` : "Not in step";
  const figures = [lost ? "Lost" : timing, dropped !== null && `${counted(dropped, "frame")} dropped`];
  return h(
    "div",
    { role: "listitem" },
    h("strong", { class: faults.length > 0 && "warn", dir: "auto" }, name),
    h("p", { class: "hint" }, figures.filter(Boolean).join(" · ")),
  );
}

export function followersCard() {
  const [list, none] = [h("div", { class: "stack", role: "list" }), h("p", { class: "hint" }, "None has joined yet.")];
  const element = h("div", { id: "followers", class: "card stack" }, h("h2", {}, "Followers"), list, none);

  /** @param {import("../../shell/link.js").State} state */
  function update({ followers }) {
    element.hidden = !followers;
    none.hidden = followers?.length > 0;
    showEach(list, followers ?? [], line);
  }
  return { element, update };
}
