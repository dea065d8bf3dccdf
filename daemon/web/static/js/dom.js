// Describes the page as plain objects, and brings the DOM into line with them.
// Elements that stay keep their focus and scroll position. Text only ever becomes a text node.

const SVG = "http://www.w3.org/2000/svg";

/** `h("td.number", {title}, ...children)`. Special properties: key, mount, style, value and on<event>. */
export function h(selector, ...rest) {
  const first = rest[0];
  const given = first?.constructor === Object && !first.tag ? rest.shift() : {};
  const [tag, ...classes] = selector.split(".");
  const props = { ...given, class: [...classes, given.class].filter(Boolean).join(" ") || null };
  return { tag, props, children: normalise(rest) };
}

function normalise(children) {
  return children
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child.tag ? child : { tag: "#text", props: {}, text: String(child) }));
}

export function render(parent, ...children) {
  patchChildren(parent, normalise(children));
}

function patchChildren(parent, children) {
  const before = parent.described ?? new Map();
  const after = new Map();
  const counts = {};
  for (const child of children) {
    const name = `${child.tag} ${child.props.key ?? ""}`;
    counts[name] = (counts[name] ?? 0) + 1;
    after.set(`${counts[name]} ${name}`, child);
  }
  for (const [key, old] of before) if (!after.has(key)) old.node.remove();
  const focused = document.activeElement;
  let next = parent.firstChild;
  for (const [key, child] of after) {
    const old = before.get(key);
    child.node = old?.node ?? create(child, parent);
    if (child.node === next) next = next.nextSibling;
    else parent.insertBefore(child.node, next);
    patch(child, old);
  }
  // Moving an element takes its focus away.
  if (focused?.isConnected && document.activeElement === document.body)
    focused.focus({ preventScroll: true });
  parent.described = after;
}

function create({ tag }, parent) {
  if (tag === "#text") return document.createTextNode("");
  const drawn = tag === "svg" || parent.namespaceURI === SVG;
  return drawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function patch({ tag, node, props, children, text }, old) {
  if (tag === "#text") {
    if (text !== old?.text) node.data = text;
    return;
  }
  patchChildren(node, children);
  const previous = old?.props ?? {};
  for (const name in previous) if (!(name in props)) assign(node, name, null);
  for (const name in props) if (props[name] !== previous[name]) assign(node, name, props[name]);
  if (!old) props.mount?.(node);
}

function assign(node, name, value) {
  if (name === "key" || name === "mount") return;
  if (name === "style") Object.assign(node.style, value);
  else if (name === "value" || name.startsWith("on")) node[name] = value;
  else if (value == null || (value === false && !name.startsWith("aria-"))) node.removeAttribute(name);
  else node.setAttribute(name, value);
}
