// A passing message. What lasts is an alert.

import { byId } from "./dom.js";

const SHORTEST_MS = 3500;
const MS_PER_LETTER = 60;
let timer = 0;

/** @param {string} message */
export function notify(message, isBad = false) {
  const notice = byId("notice");
  notice.textContent = message;
  notice.className = isBad ? "bad" : "";
  clearTimeout(timer);
  timer = setTimeout(() => notice.replaceChildren(), Math.max(SHORTEST_MS, message.length * MS_PER_LETTER));
  if (!notice.showPopover) return;
  notice.popover = "manual"; // Nothing else lies over an open dialog.
  notice.togglePopover(false);
  notice.showPopover();
}

/** @param {unknown} error */
export const complain = (error) => notify(error instanceof Error ? error.message : `${error}`, true);
