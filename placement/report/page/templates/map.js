"use strict";
// Zooming, stepping through the years and pointing, for each map. The page is whole without it.
// Users' text reaches the page through textContent and value alone.

const MOST_ZOOM = 200, FOUND_ZOOM = 4;
const FULL_SYMBOL = 6, FONT = 8, MOST_LABELS = 250;  // sizes are in the drawing's points
const REACH_PX = 14, MOST_SUGGESTED = 20;
const ROLES = ["feeder", "source", "work", "tie", "device", "load"];  // named in this order

function svgElement(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  return element;
}

class NetworkMap {
  constructor(figure) {
    this.figure = figure;
    this.panels = [...figure.querySelectorAll(".panel svg")];
    this.tip = figure.querySelector(".tip");
    this.spots = JSON.parse(figure.querySelector("script").textContent)
      .map(([name, x, y, role, colour, since, about]) => ({name, x, y, role, colour, since, about}))
      .sort((a, b) => ROLES.indexOf(a.role) - ROLES.indexOf(b.role));
    const {x, y, width, height} = this.panels[0].viewBox.baseVal;
    this.whole = {x, y, width, height};
    this.view = {...this.whole};
    this.zoom = 1;
    this.year = Infinity;
    for (const panel of this.panels) this.listenTo(panel);
    this.listenToControls();
  }

  listenTo(panel) {
    panel.classList.add("live");
    panel.tabIndex = 0;
    panel.append(svgElement("g", {class: "near-labels"}));
    const place = event => new DOMPoint(event.clientX, event.clientY)
      .matrixTransform(panel.getScreenCTM().inverse());
    const pointAt = event => this.point(this.nearest(place(event), panel), panel);
    let held = null;
    panel.addEventListener("pointerdown", event => {
      pointAt(event);
      if (this.zoom === 1) return;
      held = place(event);
      panel.setPointerCapture(event.pointerId);
    });
    panel.addEventListener("pointermove", event => {
      if (!held) return pointAt(event);
      const now = place(event);
      this.show(this.zoom, this.view.x + held.x - now.x, this.view.y + held.y - now.y);
    });
    panel.addEventListener("lostpointercapture", () => { held = null; });
    panel.addEventListener("pointerleave", event => {
      if (event.pointerType === "mouse") this.point(null);
    });
    panel.addEventListener("dblclick", event => this.zoomBy(2, place(event)));
    panel.addEventListener("wheel", event => {
      const inUse = event.ctrlKey || this.zoom > 1 || panel === document.activeElement;
      if (!inUse || (this.zoom === 1 && event.deltaY > 0 && !event.ctrlKey)) return;
      event.preventDefault();
      this.zoomBy(event.deltaY < 0 ? 1.3 : 1 / 1.3, place(event));
    }, {passive: false});
    panel.addEventListener("keydown", event => {
      const {x, y, width, height} = this.view;
      const factor = {"+": 2, "=": 2, "-": 0.5, Escape: 0}[event.key];
      const way = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1]}[event.key];
      if (event.ctrlKey || event.metaKey) return;
      if (factor !== undefined) this.zoomBy(factor);
      else if (way && this.zoom > 1) this.show(this.zoom, x + way[0] * width / 5, y + way[1] * height / 5);
      else return;
      event.preventDefault();
    });
  }

  listenToControls() {
    const controls = this.figure.querySelector(".controls");
    controls.hidden = false;
    this.steps = [...controls.querySelectorAll("[data-year]")];
    for (const button of this.steps) button.addEventListener("click", () => this.stepTo(button));
    for (const button of controls.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.zoomBy(Number(button.dataset.zoom)));
    }
    const search = controls.querySelector("input");
    const matches = () => {
      const text = search.value.trim().toLowerCase();
      return text ? this.spots.filter(spot => spot.name.toLowerCase().includes(text)) : [];
    };
    const find = () => {
      const found = matches(), text = search.value.trim().toLowerCase();
      search.setCustomValidity(found.length || !text ? "" : "Nothing on this map has that name.");
      if (!found.length) return search.reportValidity();
      this.goTo(found.find(spot => spot.name.toLowerCase() === text) ?? found[0]);
    };
    search.addEventListener("input", () => {
      search.setCustomValidity("");
      const names = new Set(matches().slice(0, MOST_SUGGESTED).map(spot => spot.name));
      search.list.replaceChildren(...[...names].map(name => new Option("", name)));
    });
    search.addEventListener("change", find);
    search.addEventListener("keydown", event => event.key === "Enter" && find());
    addEventListener("beforeprint", () => {  // the captions describe the whole, last stage
      if (this.steps.length) this.stepTo(this.steps.at(-1));
      this.zoomBy(0);
    });
  }

  stepTo(button) {
    this.year = Number(button.dataset.year);
    for (const step of this.steps) step.setAttribute("aria-pressed", step === button);
    for (const part of this.figure.querySelectorAll("[data-since]")) {
      const there = Number(part.dataset.since) <= this.year && this.year < Number(part.dataset.until);
      part.setAttribute("display", there ? "inline" : "none");
    }
    this.show(this.zoom, this.view.x, this.view.y);
  }

  // Zoom about a point, which stays where it is on the screen.
  zoomBy(factor, about) {
    const {x, y, width, height} = this.view;
    const zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM), kept = this.zoom / zoom;
    about ??= {x: x + width / 2, y: y + height / 2};
    this.show(zoom, about.x - (about.x - x) * kept, about.y - (about.y - y) * kept);
  }

  goTo(spot) {
    if (spot.since > this.year) this.stepTo(this.steps.at(-1));
    const zoom = Math.max(this.zoom, FOUND_ZOOM), {width, height} = this.whole;
    this.show(zoom, spot.x - width / zoom / 2, spot.y - height / zoom / 2);
    this.point(spot, this.panels[0]);
  }

  // Show the view with this upper left corner. Symbols grow to their full size and no further.
  show(zoom, left, top) {
    const whole = this.whole, width = whole.width / zoom, height = whole.height / zoom;
    const x = Math.min(Math.max(left, whole.x), whole.x + whole.width - width);
    const y = Math.min(Math.max(top, whole.y), whole.y + whole.height - height);
    const rescaled = zoom !== this.zoom;
    [this.zoom, this.view] = [zoom, {x, y, width, height}];
    this.point(null);
    for (const panel of this.panels) {
      panel.setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
      panel.classList.toggle("zoomed", zoom > 1);
      panel.querySelector(".near-labels").replaceChildren(...(zoom > 1 ? this.nearLabels() : []));
      if (!rescaled) continue;
      for (const marks of panel.querySelectorAll(".marks")) {
        const growth = Math.min(zoom, Math.max(FULL_SYMBOL / marks.dataset.size, 1));
        marks.style.setProperty("--shrink", growth / zoom);
      }
      for (const line of panel.querySelectorAll(".network .line")) {
        const shrink = Math.min(zoom, 1.5) / zoom;
        line.style.strokeWidth = line.getAttribute("stroke-width") * shrink;
        line.style.setProperty("--shrink", shrink);
      }
    }
  }

  inView() {
    const {x, y, width, height} = this.view;
    return this.spots.filter(spot => spot.since <= this.year
      && spot.x >= x && spot.x <= x + width && spot.y >= y && spot.y <= y + height);
  }

  // The names of what is in view, each beside its spot where it covers no other name or symbol.
  // Loads and devices without work are named once few enough are in view.
  nearLabels() {
    const size = FONT / this.zoom, labels = [], isMain = spot => ROLES.indexOf(spot.role) < 4;
    let spots = this.inView();
    if (spots.length > MOST_LABELS) spots = spots.filter(isMain);
    const reach = spot => size * (isMain(spot) ? 0.95 : 0.4);
    const taken = spots.filter(spot => spot.role !== "feeder")
      .map(spot => ({x: spot.x, y: spot.y, across: reach(spot) * 0.8, up: reach(spot) * 0.8}));
    const free = box => taken.every(other => Math.abs(other.x - box.x) >= other.across + box.across
      || Math.abs(other.y - box.y) >= other.up + box.up);
    for (const spot of spots) {
      const across = size * (spot.name.length * 0.34 + 0.2), up = size * 0.55, clear = reach(spot);
      const ways = [[0, -1], [0, 1], [1, 0], [-1, 0]];
      if (spot.role === "load") ways.shift();
      const box = ways
        .map(([i, j]) => ({x: spot.x + i * (clear + across), y: spot.y + j * (clear + up), across, up}))
        .find(free);
      if (!box) continue;
      taken.push(box);
      const text = svgElement("text", {
        x: box.x, y: box.y + size * 0.35, "font-size": size, "text-anchor": "middle", class: spot.role,
        fill: spot.colour, "font-weight": isMain(spot) ? "bold" : "normal",
      });
      if (spot.role === "feeder") text.style.stroke = spot.colour;
      text.textContent = spot.name;
      if (labels.push(text) === MOST_LABELS) break;
    }
    return labels;
  }

  // The spot under the pointer. A site with work wins over a neighbour that is hardly nearer.
  nearest({x, y}, panel) {
    const pixel = 1 / panel.getScreenCTM().a, head = {work: 4 * pixel, feeder: -6 * pixel};
    let best = null, least = REACH_PX * pixel;
    for (const spot of this.inView()) {
      const distance = Math.hypot(spot.x - x, spot.y - y) - (head[spot.role] ?? 0);
      if (distance < least) [best, least] = [spot, distance];
    }
    return best;
  }

  point(spot, panel) {
    for (const ring of this.figure.querySelectorAll(".pointed")) ring.remove();
    this.tip.hidden = !spot;
    if (!spot) return;
    for (const each of this.panels) {
      const ring = {cx: spot.x, cy: spot.y, r: 11 / this.zoom, "stroke-width": 1 / this.zoom};
      each.append(svgElement("circle", {class: "pointed", ...ring}));
    }
    this.tip.replaceChildren(...[spot.name, ...spot.about].map(
      text => Object.assign(document.createElement("div"), {textContent: text})));
    const at = new DOMPoint(spot.x, spot.y).matrixTransform(panel.getScreenCTM());
    const frame = this.tip.parentNode.getBoundingClientRect(), {offsetWidth, offsetHeight} = this.tip;
    const left = Math.min(at.x - frame.left + 12, frame.width - offsetWidth);
    const fitsBelow = at.y + 18 + offsetHeight < innerHeight || at.y - 18 - offsetHeight < 0;
    this.tip.style.left = `${Math.max(left, 0)}px`;
    this.tip.style.top = `${at.y - frame.top + (fitsBelow ? 18 : -18 - offsetHeight)}px`;
  }
}

for (const figure of document.querySelectorAll(".map")) new NetworkMap(figure);
