// The switch that lets a phone in, and the code that it scans.

import { checkbox, select } from "../../shell/controls.js";
import { fill, h, whenChanged } from "../../shell/dom.js";
import { address, ask } from "../../shell/link.js";

/** @param {string[]} links One for each network that this computer is on. */
function pairing(links) {
  if (!links.length) return h("p", { class: "warn" }, "This computer is on no network. Join the Wi-Fi, then switch this off and on.");
  const code = h("img", { class: "code", alt: "QR code for the phone" });
  const show = (/** @type {string} */ link) => (code.src = address("phone/code", { link }));
  const networks = select(links.map((link) => [link, new URL(link).hostname]), links[0], show);
  networks.setAttribute("aria-label", "Network");
  show(links[0]);
  const advice = h("p", { class: "hint" }, "Join the same Wi-Fi, and scan this. Whoever has it can run the show.");
  return h("div", { class: "row" }, code, h("div", { class: "stack grow" }, advice, links.length > 1 && networks));
}

export function phoneCard() {
  const toggle = checkbox("Use a phone as a remote", false, (on) => ask("phone", { on }));
  const details = h("div");
  const element = h("div", { class: "card phone" }, toggle, details);
  const draw = whenChanged(async (/** @type {boolean} */ isOn) => {
    /** @type {HTMLInputElement} */ (toggle.control).checked = isOn;
    fill(details, isOn && pairing(await ask("phone")));
  });

  /** @param {import("../../shell/link.js").State} state */
  function update(state) {
    element.hidden = !state.desk?.laptop;
    if (!element.hidden) draw(state.desk.phone);
  }
  return { element, update };
}
