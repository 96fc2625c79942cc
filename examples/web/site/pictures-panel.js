// Pictures for MPEG-2, which browsers do not decode: the key pictures at the position and at the two ends of the trim,
// above a filmstrip. Only the pictures that are on show are read.
import { PictureReader } from './pictures-reader.js';
import { StripView, TILE_COUNT } from './pictures-strip.js';
import { make } from './view.js';

/** In any other format a frame is found by reading up to it, which is quick enough only in a small file. */
const INDEXED_FORMATS = ['mxf', 'mov', 'mp4'];
const MAX_UNINDEXED_SIZE = 100e6;

export const canSeekPictures = ({ file, info }) =>
  INDEXED_FORMATS.includes(info.format) || file.size <= MAX_UNINDEXED_SIZE;

/**
 * Fills `container` with the pictures of a `source`: a `file`, its `picture` track, whether that `isFirstOfMxf`, the
 * `options` that make `wrap` take only that track, and its `timeline`. `onPick(frame)` is called when a picture is
 * chosen. `show` takes the frame at the position, and `setRange` the positions of a trim as they are typed.
 */
export function showPictures(container, source, onPick) {
  const panel = new PicturesPanel(source, onPick);
  container.replaceChildren(panel.element);
  return {
    show: (frame) => panel.show(frame),
    setRange: (range) => panel.setRange(range),
    close: () => panel.close(),
  };
}

/** A button with a picture and its caption. */
class Slot {
  /** The frame that it is to show the key picture of, and the frame that it has done so for. */
  wanted;
  drawn;
  /** When that key picture is shown. */
  keyFrame;
  canvas = make('canvas', { width: 1, height: 1 });
  caption = make('span', {});

  constructor(className, aspectRatio) {
    this.element = make('button', { type: 'button', className }, this.canvas, this.caption);
    if (aspectRatio) this.#setShape(aspectRatio);
  }

  get isOutdated() {
    return this.wanted !== undefined && this.wanted !== this.drawn;
  }

  draw(frame, { thumbnail, error }, caption) {
    this.drawn = frame;
    this.keyFrame = thumbnail?.frame;
    this.caption.textContent = caption;
    this.element.title = error ?? (thumbnail.isDamaged ? 'This picture is damaged. What is lost is grey.' : '');
    this.element.classList.toggle('damaged', !thumbnail || thumbnail.isDamaged);
    // Setting the size clears the canvas.
    this.canvas.width = thumbnail?.width ?? 1;
    this.canvas.height = thumbnail?.height ?? 1;
    if (!thumbnail) return;
    this.canvas.getContext('2d').putImageData(new ImageData(thumbnail.data, thumbnail.width, thumbnail.height), 0, 0);
    this.#setShape(thumbnail.aspectRatio);
  }

  #setShape({ numerator, denominator }) {
    this.canvas.style.aspectRatio = `${numerator} / ${denominator}`;
  }
}

/** Says which picture stands in for a frame, since that is seldom the frame's own. */
function describePicture(frame, { thumbnail, error }) {
  if (error) return `No picture. ${error}`;
  const count = Math.abs(frame - thumbnail.frame);
  const distance = `${count} ${count === 1 ? 'frame' : 'frames'} ${thumbnail.frame < frame ? 'earlier' : 'later'}`;
  return `Shows ${count === 0 ? 'this frame' : distance}`;
}

class PicturesPanel {
  #reader;
  #view;
  #timeline;
  #gopLength;
  #onPick;
  #isReading = false;
  #latestRange;
  /** The large pictures, by the names that their captions give them. */
  #large;
  #tiles;
  #zoomButtons;

  constructor(source, onPick) {
    const { aspectRatio, gop } = source.picture;
    this.#reader = new PictureReader(source);
    this.#timeline = source.timeline;
    this.#gopLength = gop?.maxLength ?? 1;
    this.#onPick = onPick;

    this.#large = {
      Position: new Slot('picture-position', aspectRatio),
      First: new Slot('picture-first', aspectRatio),
      Last: new Slot('picture-last', aspectRatio),
    };
    this.#large.Position.wanted = 0;
    this.#large.First.wanted = 0;
    this.#large.Last.wanted = this.#timeline.duration - 1;
    for (const slot of Object.values(this.#large)) slot.element.onclick = () => onPick(slot.wanted);
    this.#tiles = Array.from({ length: TILE_COUNT }, () => new Slot('picture-tile', aspectRatio));
    for (const tile of this.#tiles) tile.element.onclick = () => this.#pickTile(tile);

    const elementsOf = (slots) => slots.map(({ element }) => element);
    const strip = make('div', { className: 'pictures-strip', role: 'group', ariaLabel: 'Key pictures' });
    strip.append(...elementsOf(this.#tiles));
    strip.onkeydown = (event) => this.#stepByKey(event);
    const large = make('div', { className: 'pictures-large' }, ...elementsOf(Object.values(this.#large)));
    this.element = make('div', { className: 'pictures' }, large, strip, this.#makeZoomBar());
    this.#update();
  }

  show(frame) {
    const { Position } = this.#large;
    const wanted = this.#timeline.clamp(frame);
    if (wanted === Position.wanted) return;
    Position.wanted = wanted;
    // The first tile's picture may lie before the view, and picking it must not move the tiles.
    if (wanted !== this.#tiles[0].keyFrame) this.#view.follow(wanted);
    this.#update();
  }

  async setRange(range) {
    this.#latestRange = range;
    const start = (await this.#reader.frameAt(range.start)) ?? 0;
    const end = (await this.#reader.frameAt(range.end)) ?? this.#timeline.duration;
    if (this.#latestRange !== range) return;
    this.#large.First.wanted = start;
    this.#large.Last.wanted = Math.max(0, end - 1);
    this.#update();
  }

  close() {
    this.#reader.close();
  }

  #makeZoomBar() {
    const { Position, First, Last } = this.#large;
    const button = (text, change) => {
      const onclick = () => {
        change();
        this.#update();
      };
      return make('button', { type: 'button', onclick }, text);
    };
    this.#zoomButtons = {
      closer: button('Closer', () => this.#view.zoomIn(Position.wanted)),
      wider: button('Wider', () => this.#view.zoomOut(Position.wanted)),
      trim: button('Fit trim', () => this.#view.fit(First.wanted, Last.wanted + 1)),
    };
    const note = make('span', {}, 'Key pictures, at an eighth of their size');
    return make('div', { className: 'pictures-bar' }, note, ...Object.values(this.#zoomButtons));
  }

  /** Goes to the frame of the tile's own picture, so that what is picked is what is seen. */
  #pickTile(tile) {
    const frame = tile.isOutdated ? tile.wanted : (tile.keyFrame ?? tile.wanted);
    this.#onPick(this.#timeline.clamp(frame));
  }

  #stepByKey(event) {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    event.stopPropagation();
    const tiles = this.#visibleTiles();
    const from = tiles.findIndex(({ element }) => element === event.target);
    const next = tiles[from + direction];
    if (next) this.#pickTile(next);
    else this.#stepOutOfView(direction);
    this.#currentTile()?.element.focus();
  }

  #stepOutOfView(direction) {
    const { first, step } = this.#view;
    const frame = first + step * (direction < 0 ? -1 : TILE_COUNT);
    if (frame < this.#timeline.duration) this.#onPick(Math.max(0, frame));
  }

  #visibleTiles() {
    return this.#tiles.filter(({ element }) => !element.hidden);
  }

  /** Where a tile's share of the file begins, which is at its key picture once that is known. */
  #startOf(tile) {
    return tile.isOutdated ? tile.wanted : Math.min(tile.wanted, tile.keyFrame ?? Infinity);
  }

  #currentTile() {
    return this.#visibleTiles().findLast((tile) => this.#startOf(tile) <= this.#large.Position.wanted);
  }

  #update() {
    // A stream's length is an estimate at first.
    const { duration } = this.#timeline;
    if (this.#view?.duration !== duration) this.#view = new StripView(duration, this.#gopLength);
    for (const [index, tile] of this.#tiles.entries()) tile.wanted = this.#view.frameOf(index);
    const { First, Last } = this.#large;
    this.#zoomButtons.wider.disabled = !this.#view.canZoomOut;
    this.#zoomButtons.trim.disabled = First.wanted > Last.wanted;
    this.#markTiles();
    if (!this.#isReading) this.#readOutdated();
  }

  #markTiles() {
    let previousKeyFrame;
    let hasRepeats = false;
    for (const tile of this.#tiles) {
      const keyFrame = tile.isOutdated ? undefined : tile.keyFrame;
      const isRepeat = keyFrame !== undefined && keyFrame === previousKeyFrame;
      tile.element.hidden = tile.wanted === undefined || isRepeat;
      tile.element.ariaBusy = String(tile.isOutdated);
      previousKeyFrame = keyFrame;
      hasRepeats ||= isRepeat;
    }
    // Where the GOP's length is not stated, a repeat shows that the tiles are as close as the key pictures.
    this.#zoomButtons.closer.disabled = hasRepeats || !this.#view.canZoomIn;

    const { First, Last } = this.#large;
    const tiles = this.#visibleTiles();
    const current = this.#currentTile();
    for (const [index, tile] of tiles.entries()) {
      const end = index + 1 < tiles.length ? this.#startOf(tiles[index + 1]) : tile.wanted + this.#view.step;
      tile.element.classList.toggle('trimmed', end <= First.wanted || this.#startOf(tile) > Last.wanted);
      tile.element.ariaCurrent = String(tile === current);
      // The strip is one stop of the Tab key, and the arrow keys move within it.
      tile.element.tabIndex = tile === (current ?? tiles[0]) ? 0 : -1;
    }
  }

  /** Reads one picture at a time, so that a position which has since moved on is never read. */
  async #readOutdated() {
    this.#isReading = true;
    const slots = [...Object.values(this.#large), ...this.#tiles];
    while (slots.some(({ isOutdated }) => isOutdated)) {
      for (const [name, slot] of Object.entries(this.#large)) {
        if (slot.isOutdated) await this.#readLarge(name, slot);
      }
      // One tile in each round keeps the position quick, and fills the strip even while the position runs.
      const tile = this.#tiles.find(({ isOutdated }) => isOutdated);
      if (tile) await this.#readTile(tile);
    }
    this.#isReading = false;
  }

  async #readLarge(name, slot) {
    const frame = slot.wanted;
    const picture = await this.#reader.pictureAt(frame);
    slot.draw(frame, picture, `${name} ${this.#timeline.timecodeAt(frame)}\n${describePicture(frame, picture)}`);
  }

  async #readTile(tile) {
    const frame = tile.wanted;
    const picture = await this.#reader.pictureAt(frame);
    // A picture in the pre-charge has no timecode that the file shows.
    const shownFrame = this.#timeline.clamp(picture.thumbnail?.frame ?? frame);
    tile.draw(frame, picture, this.#timeline.timecodeAt(shownFrame));
    this.#markTiles();
  }
}
