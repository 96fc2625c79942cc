import { invalidArgument, MxfError } from '../core/errors.js';
import type { HttpOptions } from './http/client.js';
import type { ClaimedInput } from './inputs-in-turn.js';
import type { Adapted, Openers, OpeningContext } from './openers.js';
import { onAbort, unlessAborted, untilSignal, waitAtMost } from './scheduler.js';
import type { Source, SourceWithResolver } from './source.js';
import type { Target } from './target.js';

/** A cancelled job waits this long for a caller's `close` and `abort` to tidy up, and then settles without them. */
const CANCELLED_CLEANUP_MS = 200;

export interface ScopeOptions extends HttpOptions {
  signal?: AbortSignal;
  stop?: AbortSignal;
  follow?: boolean;
  force?: boolean;
}

/**
 * Owns the inputs and outputs of one job, from the moment of the call. The job itself gets views of them that cannot
 * be closed and that never outwait its signal. When the job ends, the scope closes or aborts each exactly once.
 */
export class JobScope<In, Out> {
  private readonly controller = new AbortController();
  /** Fires when the caller cancels, when a stream breaks, and at the latest when the job ends. */
  readonly signal: AbortSignal = this.controller.signal;
  readonly context: OpeningContext;
  /** Fires only when the caller cancels. */
  private readonly cancellation = new AbortController();
  private readonly sources: Source[] = [];
  /** The names of the files that have been closed early. Each has a stand-in among `sources`. */
  private readonly closedFiles = new Set<string | undefined>();
  private readonly sourcesByView = new WeakMap<Source, Source>();
  /** The targets that are neither closed nor aborted, in the order of their opening. */
  private readonly targets: Target[] = [];
  private readonly stopListening: (() => void)[] = [];
  private ending: Promise<void> | undefined;

  /** Nothing here or in a claim throws, since the scope must first own everything. A wrong call fails `run`. */
  constructor(
    private readonly openers: Openers<In, Out>,
    options: ScopeOptions,
  ) {
    const { signal, stop, follow = false, force = false, headers, fetch } = { ...options };
    if (typeof options !== 'object' || options === null) this.fail(invalidArgument('The options are an object.'));
    this.context = {
      signal: this.signal,
      stop: this.checkedSignal(stop, 'stop'),
      follow,
      force,
      headers,
      fetch,
      sources: this.sources,
      isCancelled: () => this.cancellation.signal.aborted,
      fail: (error) => this.fail(error),
    };
    this.stopListening.push(
      onAbort(this.checkedSignal(signal, 'signal'), () => this.cancel(signal?.reason)),
      // Each read and write listens to these two. While the scope does too, that needs no new listener, which is slow.
      onAbort(this.signal, () => undefined),
      onAbort(this.context.stop, () => undefined),
    );
  }

  /** Makes the job reject with this error, whatever it is waiting for. */
  fail(error: unknown): void {
    this.controller.abort(error);
  }

  /** Fails the job at the caller's wish. An unfinished replacement is removed, and the caller's cleanup gets little time. */
  cancel(reason: unknown): void {
    this.cancellation.abort(reason);
    this.fail(this.cancellation.signal.reason);
  }

  /** Checks the call of a constructor, which must throw at once, and so cannot wait for its output to be aborted. */
  check<T>(checkCall: () => T): T {
    try {
      if (!this.cancellation.signal.aborted) this.signal.throwIfAborted();
      return checkCall();
    } catch (error) {
      void this.abort(error);
      throw error;
    }
  }

  /** Takes an input over. The result opens it. */
  claimInput(input: In): () => Promise<SourceWithResolver> {
    const claimed = this.claimInputInTurn(input);
    return () => claimed.open();
  }

  /** Takes over one input of many, which may be closed with `closeInput` and, if it is named, opened again. */
  claimInputInTurn(input: In): ClaimedInput {
    let isNamed = false;
    const adapt = (): Adapted<SourceWithResolver> => {
      const adapted = this.openers.adaptInput(input, this.context);
      isNamed = typeof adapted === 'function';
      return adapted;
    };
    const open = this.claim(adapt, (source) => this.ownSource(source));
    // An input that has not opened when `stop` fires ends before its first byte.
    return { isNamed, open: async () => (await this.unlessInterrupted(open())) ?? emptySource() };
  }

  /** Closes an input before the job ends. It is still known for an input, so that no output can replace it. */
  async closeInput(view: Source): Promise<void> {
    const source = this.sourcesByView.get(view);
    if (!source || this.ending) return;
    this.sourcesByView.delete(view);
    this.sources.splice(this.sources.lastIndexOf(source), 1);
    if ('stats' in source && !this.closedFiles.has(source.name)) {
      this.closedFiles.add(source.name);
      const standIn = { ...emptySource(), stats: source.stats };
      this.sources.push(standIn);
    }
    await unlessAborted(source.close?.(), this.signal);
  }

  /** Takes an output over. The result opens it. */
  claimOutput(output: Out): () => Promise<Target> {
    const open = this.claim(
      () => this.openers.adaptOutput(output, this.context),
      (target) => this.ownTarget(target),
    );
    return async () => unlessAborted(open(), this.signal);
  }

  /** Opens an input that a callback gives in mid-job. Undefined if it gives none, or if `stop` comes first. */
  async openLaterInput(given: In | undefined | Promise<In | undefined>): Promise<Source | undefined> {
    const opening = Promise.resolve(given).then((input) => (input ? this.claimInput(input)() : undefined));
    return this.unlessInterrupted(opening);
  }

  /** Opens an output that a callback gives in mid-job. Undefined if it gives none. */
  async openLaterOutput(given: Out | undefined | Promise<Out | undefined>): Promise<Target | undefined> {
    const opening = Promise.resolve(given).then((output) => (output ? this.claimOutput(output)() : undefined));
    return unlessAborted(opening, this.signal);
  }

  /**
   * Closes the outputs so far, which a later failure then leaves alone. The last opened is closed first, so that a main
   * file appears only once the sound files that it names are complete.
   */
  async closeTargets(): Promise<void> {
    this.signal.throwIfAborted();
    for (const target of this.targets.toReversed()) {
      const closing = target.close?.();
      await (target.isLocalFile ? closing : unlessAborted(closing, this.signal));
      this.targets.pop();
    }
  }

  /** Runs the job, and then closes everything. If the job fails, its outputs are aborted instead. */
  async run<T>(job: () => Promise<T>): Promise<T> {
    const result = await this.start(async () => {
      const finished = await job();
      await this.closeTargets();
      return finished;
    });
    await this.close();
    return result;
  }

  /** Runs the first step of a job whose inputs outlive the call. They stay open until `close`, a failure or the signal. */
  async start<T>(step: () => Promise<T>): Promise<T> {
    try {
      this.signal.throwIfAborted();
      return await step();
    } catch (error) {
      const reason = this.context.stop?.aborted ? explainedByStop(error) : error;
      await this.abort(reason);
      throw reason;
    }
  }

  /** Ends the scope as soon as its signal fires, for a job that may be idle then, waiting for its caller. */
  abortOnSignal(): void {
    onAbort(this.signal, () => {
      // The signal also fires as part of an ending, which is on record only just afterwards.
      queueMicrotask(() => {
        void this.abort(this.signal.reason);
      });
    });
  }

  /** Closes the inputs, and rejects if one of them fails to close. */
  close(): Promise<void> {
    if (this.ending) return this.ending.catch(() => undefined);
    this.ending = this.end(undefined);
    return this.ending;
  }

  /** Aborts the outputs and closes the inputs. A failure to do so must not hide the reason, so this never rejects. */
  abort(reason: unknown): Promise<void> {
    this.ending ??= this.end(reason);
    return this.ending.catch(() => undefined);
  }

  private checkedSignal(signal: AbortSignal | undefined, name: string): AbortSignal | undefined {
    if (!signal || typeof signal.addEventListener === 'function') return signal;
    this.fail(invalidArgument(`\`${name}\` is an AbortSignal, such as the \`signal\` of an AbortController.`));
    return undefined;
  }

  private claim<T extends object>(adapt: () => Adapted<T>, own: (opened: T) => T): () => T | Promise<T> {
    try {
      const adapted = adapt();
      if (typeof adapted !== 'function') {
        const owned = own(adapted);
        return () => owned;
      }
      return () => {
        this.signal.throwIfAborted();
        const opened = adapted();
        return opened instanceof Promise ? opened.then(own) : own(opened);
      };
    } catch (error) {
      this.fail(error);
      return () => {
        throw error;
      };
    }
  }

  private ownSource(source: SourceWithResolver): SourceWithResolver {
    const { signal, stop } = this.context;
    // A callback or a slow opening may give a source when the job is over.
    if (this.ending) attempt(() => source.close?.(signal.reason)).catch(() => undefined);
    else this.sources.push(source);
    const view: SourceWithResolver = {
      name: source.name,
      seekable: source.seekable,
      get size() {
        return source.size;
      },
      read(into, position) {
        signal.throwIfAborted();
        if (stop?.aborted) return 0;
        const countOrEnd = untilSignal(source.read(into, position), stop, () => 0);
        return unlessAborted(countOrEnd, signal);
      },
      expect: (from, to) => source.expect?.(from, to),
      openSibling: (name) => this.openSibling(source, name),
    };
    this.sourcesByView.set(view, source);
    return view;
  }

  private async openSibling(source: SourceWithResolver, name: string): Promise<Source | undefined> {
    const opening = source.openSibling?.(name).then((sibling) => sibling && this.ownSource(sibling));
    return this.unlessInterrupted(opening);
  }

  private async unlessInterrupted<T>(opening: T | undefined | Promise<T | undefined>): Promise<T | undefined> {
    const openedOrNot = untilSignal(opening, this.context.stop, () => undefined);
    return unlessAborted(openedOrNot, this.signal);
  }

  private ownTarget(target: Target): Target {
    const { signal } = this;
    if (this.ending) attempt(() => target.abort?.(signal.reason)).catch(() => undefined);
    else this.targets.push(target);
    const view: Target = {
      writesBehind: target.writesBehind,
      write(chunks) {
        signal.throwIfAborted();
        return unlessAborted(target.write(chunks), signal);
      },
    };
    if (target.overwrite) {
      view.overwrite = (bytes, position) => {
        signal.throwIfAborted();
        return unlessAborted(target.overwrite?.(bytes, position), signal);
      };
    }
    return view;
  }

  private async end(reason: unknown): Promise<void> {
    // This ends whatever is still opening, reading or waiting to try again.
    this.controller.abort(reason ?? invalidArgument('The file is closed.'));
    const abort = (target: Target): Promise<void> => attempt(() => target.abort?.(reason));
    const cleanups = this.unlessStuck([
      ...this.targets.filter(({ isLocalFile }) => !isLocalFile).map(abort),
      ...this.sources.map((source) => attempt(() => source.close?.(reason))),
    ]);
    // Files take turns, so that the reason names the main one first.
    for (const file of this.targets.filter(({ isLocalFile }) => isLocalFile)) await abort(file).catch(() => undefined);
    const outcomes = await cleanups;
    this.stopListening.forEach((stop) => stop());
    const failure = outcomes.find((outcome) => outcome.status === 'rejected');
    if (failure) throw failure.reason;
  }

  /** The outcomes of the cleanups, or none if the caller has cancelled and they take too long. */
  private async unlessStuck(cleanups: Promise<void>[]): Promise<PromiseSettledResult<void>[]> {
    const all = Promise.allSettled(cleanups);
    const outcomes = await untilSignal<PromiseSettledResult<void>[] | undefined>(
      all,
      this.cancellation.signal,
      () => undefined,
    );
    if (!outcomes) await waitAtMost(all, CANCELLED_CLEANUP_MS);
    return outcomes ?? [];
  }
}

function emptySource(): Source {
  return { seekable: false, read: () => 0 };
}

/** An input that was stopped before its first byte looks empty to the job, and need not be. */
function explainedByStop(error: unknown): unknown {
  if (!(error instanceof MxfError) || error.code !== 'empty-input') return error;
  const reason = 'the job was stopped before anything came from it';
  return new MxfError(error.code, reason, 'Check that its sender is running', { file: error.file });
}

/** Turns what a caller's method throws into a rejection. */
export async function attempt(call: () => void | Promise<void>): Promise<void> {
  await call();
}
