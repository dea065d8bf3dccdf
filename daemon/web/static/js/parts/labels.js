// Keeps the labels of a map from covering each other.

export class LabelRoom {
  #taken;

  /** It begins with what `other` holds. */
  constructor(other) {
    this.#taken = other ? [...other.#taken] : [];
  }

  /** Takes the room about a centre, in pixels, if it is free. */
  take(x, y, width, height) {
    const meets = (other) =>
      Math.abs(other.x - x) < (other.width + width) / 2 &&
      Math.abs(other.y - y) < (other.height + height) / 2;
    if (this.#taken.some(meets)) return false;
    this.keep(x, y, width, height);
    return true;
  }

  /** For a symbol, which is drawn whatever else is there. */
  keep(x, y, width, height) {
    this.#taken.push({ x, y, width, height });
  }
}
