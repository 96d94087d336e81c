// The screens that set up a dome, in the order in which they are offered.

import { alignScreen } from "./align/screen.js";
import { photosScreen } from "./photos/screen.js";
import { setupScreen } from "./setup/screen.js";

/** @type {import("../shell/navigation.js").Screen[]} */
export const domeScreens = [setupScreen, alignScreen, photosScreen];
