// The screens that set up a dome, in the order in which they are offered.

/** @type {import("../shell/navigation.js").Screen[]} */
export const domeScreens = [];
