// What the page knows. Whoever changes it calls `redraw`.

export const store = {
  site: null,
  layout: null,
  state: null,
  /** connecting, live, lost or locked (a token is needed). */
  link: "connecting",
  refusal: "",
  heard: 0,
  notices: [],
  dialog: null,
};

const STALE_SECONDS = 5;
let draw = () => {};
let pending = false;

export function onRedraw(callback) {
  draw = callback;
}

export function redraw() {
  if (pending) return;
  pending = true;
  requestAnimationFrame(() => {
    pending = false;
    draw();
  });
}

/** An event handler that changes `target` and draws at once, so that the next input meets the new page. */
export const setting = (target, changes) => () => {
  Object.assign(target, changes);
  draw();
};

export const silence = () => (performance.now() - store.heard) / 1000;
export const isCurrent = () => store.link === "live" && silence() < STALE_SECONDS;
export const isOperator = () => store.site?.role === "operator";
export const mayCommand = () => isOperator() && isCurrent() && !store.state.problem;

/** The daemon's time in seconds, since a tablet's clock may be wrong. */
export const now = () => Date.parse(store.state.now) / 1000;

/** A browser may forbid storage; the value then lasts as long as the page. */
export function remembered(name, storage = "localStorage") {
  const attempt = (use) => {
    try {
      return use(window[storage], `dispatchd.${name}`);
    } catch {
      return null;
    }
  };
  let value = attempt((kept, key) => kept.getItem(key));
  return {
    get: () => value,
    set(next) {
      value = next;
      attempt((kept, key) => (next ? kept.setItem(key, next) : kept.removeItem(key)));
    },
  };
}
