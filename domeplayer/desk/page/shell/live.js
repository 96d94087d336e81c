// The live picture. The player draws it only when asked, so it is not asked while nobody can see it.

import { h } from "./dom.js";
import { request } from "./link.js";

const PERIOD_MS = 66;
const IDLE_MS = 250;

/** @param {import("./dom.js").Attributes} attributes */
export function livePicture(attributes) {
  const image = h("img", { alt: "", draggable: "false", ...attributes });
  keepLive(image);
  return image;
}

/** @param {HTMLImageElement} image */
async function keepLive(image) {
  if (!image.isConnected && image.src) return; // Its screen has been drawn anew.
  let dueMs = performance.now() + IDLE_MS;
  try {
    if (!document.hidden && image.offsetParent && !document.body.classList.contains("offline")) {
      const response = await request("picture");
      if (response.ok) {
        const old = image.src;
        image.src = URL.createObjectURL(await response.blob());
        await image.decode().finally(() => URL.revokeObjectURL(old));
        dueMs += PERIOD_MS - IDLE_MS;
      }
    }
  } catch {
    // The link reports its own loss.
  }
  setTimeout(keepLive, dueMs - performance.now(), image);
}
