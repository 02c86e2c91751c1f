// Draws the map. Canvas has 32-bit floats, so it is only ever given pixels, never UTM metres.

const BOTTOM = 22, PADDING = 0.5, LEAST_SPAN = 4; // Pixels for an axis; and metres.
const SCALES = [0.05, 2000]; // Pixels to the metre.
const UNKNOWN = 1;
const styles = getComputedStyle(document.documentElement);
const color = (name) => styles.getPropertyValue(`--${name}`).trim();
const rgba = (name, alpha) => [1, 3, 5].map((i) => parseInt(color(name).slice(i, i + 2), 16)).concat(alpha);
const PALETTES = {
  map: [[255, 255, 255, 255], [0, 0, 0, 0], rgba("wall", 255)],
  zones: [[0, 0, 0, 0], rgba("zone", 70), rgba("zone", 220)],
};

export class Chart {
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    this.center = [0, 0];
    this.scale = 50;
    this.fits = true; // Until the user pans or zooms.
    this.isHeld = false; // The map must not move under a pointer that is aiming.
    this.layers = {};
    this.mark = null; // What the user is pointing out: {at, theta}.
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  toPixels([x, y]) {
    const { clientWidth, clientHeight } = this.canvas;
    return [clientWidth / 2 + (x - this.center[0]) * this.scale, clientHeight / 2 - (y - this.center[1]) * this.scale];
  }

  toMetres([x, y]) {
    const { clientWidth, clientHeight } = this.canvas;
    return [this.center[0] + (x - clientWidth / 2) / this.scale, this.center[1] - (y - clientHeight / 2) / this.scale];
  }

  pan(dx, dy) {
    this.center = [this.center[0] - dx / this.scale, this.center[1] + dy / this.scale];
    this.fits = false;
    this.draw();
  }

  zoom(factor, pixel = this.toPixels(this.center)) {
    const fixed = this.toMetres(pixel);
    this.scale = Math.min(SCALES[1], Math.max(SCALES[0], this.scale * factor));
    const moved = this.toPixels(fixed);
    this.pan(pixel[0] - moved[0], pixel[1] - moved[1]);
  }

  async show(frame) {
    this.frame = frame;
    for (const kind of Object.keys(PALETTES)) {
      const shape = frame[kind], had = this.layers[kind];
      if (!shape) delete this.layers[kind];
      else if (JSON.stringify(had?.shape) !== JSON.stringify(shape)) await this.load(kind, shape);
    }
    this.draw();
  }

  async load(kind, shape) {
    const reply = await fetch(`cells/${shape.name}`);
    if (!reply.ok) return; // The robot has drawn on. The next frame names the new one.
    const cells = new Uint8Array(await reply.arrayBuffer()), { width, height } = shape;
    const pixels = new ImageData(width, height), low = [width, height], high = [-1, -1];
    const palette = new Uint32Array(new Uint8Array(PALETTES[kind].flat()).buffer);
    const words = new Uint32Array(pixels.data.buffer);
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++) {
        const cell = cells[y * width + x];
        words[(height - 1 - y) * width + x] = palette[cell];
        if (cell === UNKNOWN) continue;
        low[0] = Math.min(low[0], x); low[1] = Math.min(low[1], y);
        high[0] = Math.max(high[0], x + 1); high[1] = y + 1;
      }
    }
    const metres = (cell) => cell.map((count, i) => shape.origin[i] + count * shape.resolution);
    const known = high[0] < 0 ? [] : [metres(low), metres(high)];
    this.layers[kind] = { shape, known, corner: metres([0, height]), image: await createImageBitmap(pixels) };
  }

  fit() {
    const { pose, places, scan, trail } = this.frame, known = this.layers.map?.known ?? [];
    const points = known.length ? [...known] : [...places.map((place) => place[1]), ...scan, ...trail];
    if (pose) points.push([pose.x, pose.y]);
    points.push(...this.frame.mates.map((mate) => mate[1]).filter(Boolean));
    if (!points.length) return;
    const room = [this.canvas.clientWidth - 2 * this.left, this.canvas.clientHeight - 2 * BOTTOM];
    const scales = [0, 1].map((i) => {
      const values = points.map((point) => point[i]), whole = known.length ? 10 : 0.5; // Steadies it.
      const low = Math.floor(Math.min(...values) * whole) / whole, high = Math.ceil(Math.max(...values) * whole) / whole;
      this.center[i] = (low + high) / 2;
      return room[i] / Math.max(LEAST_SPAN, high - low + PADDING);
    });
    this.scale = Math.max(SCALES[0], Math.min(...scales));
  }

  draw() {
    const { canvas, pen, frame } = this, ratio = devicePixelRatio;
    if (!frame) return;
    canvas.width = canvas.clientWidth * ratio;
    canvas.height = canvas.clientHeight * ratio;
    pen.scale(ratio, ratio);
    pen.font = "12px system-ui, sans-serif";
    pen.lineJoin = pen.lineCap = "round";
    this.left = 14 + pen.measureText(`-${Math.abs(frame.pose?.y ?? this.center[1]).toFixed(1).replace(/\d/g, "0")}`).width;
    if (this.fits && !this.isHeld) this.fit();
    canvas.dataset.view = JSON.stringify([...this.center, this.scale]);
    pen.fillStyle = color(this.layers.map ? "unknown" : "ground");
    pen.fillRect(0, 0, canvas.clientWidth, canvas.clientHeight);
    for (const { shape, corner, image } of [this.layers.map, this.layers.zones].filter(Boolean)) {
      const size = shape.resolution * this.scale;
      pen.imageSmoothingEnabled = size < 1;
      pen.drawImage(image, ...this.toPixels(corner), shape.width * size, shape.height * size);
    }
    this.line(frame.trail, "trail", 2);
    this.line(frame.path, "path", 3);
    for (const echo of frame.scan) this.disc(echo, 2, color("scan"));
    if (frame.target) this.disc(frame.target, 9, "transparent", color("path"));
    for (const [name, at] of frame.places) {
      this.disc(at, 5, color("place"), "#fff");
      this.label(name, at, "place", 10);
    }
    for (const [id, at, isHeard] of frame.mates.filter((mate) => mate[1])) {
      const shade = isHeard ? "mate" : "faint", size = Math.max(8, (frame.radius ?? 0) * this.scale);
      this.body(at, at[2], size, shade);
      this.label(isHeard ? `robot ${id}` : `robot ${id}, silent`, at, shade, size + 5);
    }
    if (frame.pose) this.robot(frame.pose, frame.lost);
    if (this.mark) {
      this.disc(this.mark.at, 7, color("place"), "#fff");
      if (this.mark.theta !== undefined) this.line([this.mark.at, this.ahead(this.mark.at, this.mark.theta, 44)], "place", 3);
    }
    this.axes();
  }

  ahead([x, y], theta, pixels) {
    return [x + (Math.cos(theta) * pixels) / this.scale, y + (Math.sin(theta) * pixels) / this.scale];
  }

  robot({ x, y, theta, uncertainty }, lost) {
    const at = [x, y], shade = lost ? "alarm" : "robot", size = Math.max(8, (this.frame.radius ?? 0) * this.scale);
    if (uncertainty) this.disc(at, size + 2 * uncertainty * this.scale, `${color(shade)}30`);
    this.body(at, theta, size, shade);
    if (lost) this.label("not sure", at, "alarm", size + 5);
  }

  body(at, theta, size, shade) {
    this.disc(at, size, color(shade), "#fff");
    this.pen.beginPath();
    for (const [turn, reach] of [[0, 0.8], [2.4, 0.65], [Math.PI, 0.2], [-2.4, 0.65]]) {
      this.pen.lineTo(...this.toPixels(this.ahead(at, theta + turn, reach * size)));
    }
    this.pen.fillStyle = "#fff";
    this.pen.fill();
  }

  line(points, shade, width) {
    const { pen } = this;
    pen.beginPath();
    for (const point of points) pen.lineTo(...this.toPixels(point));
    pen.strokeStyle = color(shade);
    pen.lineWidth = width;
    pen.stroke();
  }

  disc(at, radius, fill, edge) {
    const { pen } = this;
    pen.beginPath();
    pen.arc(...this.toPixels(at), radius, 0, 2 * Math.PI);
    pen.fillStyle = fill;
    pen.fill();
    if (!edge) return;
    pen.strokeStyle = edge;
    pen.lineWidth = 2;
    pen.stroke();
  }

  label(text, at, shade, above) {
    const { pen } = this, [x, y] = this.toPixels(at);
    pen.save();
    Object.assign(pen, { font: "600 13px system-ui, sans-serif", textAlign: "center", lineWidth: 4 });
    Object.assign(pen, { strokeStyle: "#fff", fillStyle: color(shade) });
    pen.strokeText(text, x, y - above);
    pen.fillText(text, x, y - above);
    pen.restore();
  }

  axes() {
    const { pen, left } = this, width = this.canvas.clientWidth, floor = this.canvas.clientHeight - BOTTOM;
    const least = (Math.max(left, pen.measureText(this.center[0].toFixed(1)).width) + 20) / this.scale;
    const decade = 10 ** Math.floor(Math.log10(least));
    const step = decade * [1, 2, 5, 10].find((times) => times * decade >= least);
    const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
    const low = this.toMetres([left + 1, floor - 1]), high = this.toMetres([width - 54, 26]);
    pen.fillStyle = "#fff";
    pen.fillRect(0, 0, left, floor);
    pen.fillRect(0, floor, width, BOTTOM);
    pen.textBaseline = "middle";
    for (const axis of [0, 1]) {
      pen.textAlign = axis ? "right" : "center";
      for (let count = Math.ceil(low[axis] / step); count * step < high[axis]; count++) {
        const pixel = this.toPixels([count * step, count * step])[axis];
        pen.fillStyle = `${color("ink")}14`;
        pen.fillRect(...(axis ? [left, pixel, width, 1] : [pixel, 0, 1, floor]));
        pen.fillStyle = color("faint");
        pen.fillText((count * step).toFixed(digits), ...(axis ? [left - 6, pixel] : [pixel, floor + 12]));
      }
    }
    pen.fillStyle = color("faint");
    pen.fillText("y, m", left - 6, 9);
    pen.fillText("x, m", width - 6, floor + 12);
  }
}
