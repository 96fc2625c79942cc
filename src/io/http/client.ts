import { invalidArgument, messageOf, MxfError } from '../../core/errors.js';
import { unreadProtocol, withoutSecrets } from '../failures.js';
import type { OpeningContext } from '../openers.js';
import { onAbort } from '../scheduler.js';
import { discard, type Connection } from './response-body.js';

/** The part of a `URL` that is used. */
export interface UrlLike {
  readonly href: string;
  readonly protocol: string;
}

/** How a job asks for its URLs. */
export interface HttpOptions {
  /** Sent with every request of the job, such as `{ Authorization: 'Bearer …' }`. */
  headers?: RequestInit['headers'];
  /** Makes the requests in place of the global `fetch`. */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
}

/** No runtime's `fetch` knows these. Any other scheme is left to it, since an application may register its own. */
const STREAMING_PROTOCOLS = /^(udp|rtp|srt|rist|tcp|rtmps?|rtsps?|s?ftps?):$/;
/** The headers that must not follow a redirect to another origin (RFC 9110 15.4). */
const CREDENTIAL_HEADERS = ['authorization', 'cookie', 'proxy-authorization'];

/** Makes the requests for one file, with the caller's credentials, and keeps those out of messages. */
export class HttpClient {
  readonly name: string;
  /** Where the last redirect led. Later requests go straight there. */
  private redirectedTo: URL | undefined;

  private constructor(
    /** It has no user name or password, which `fetch` refuses. */
    private readonly url: URL,
    private readonly init: RequestInit,
    private readonly ownFetch: HttpOptions['fetch'],
  ) {
    this.name = withoutSecrets(url.href);
  }

  static for(input: UrlLike | Request, context: OpeningContext): HttpClient {
    const { fetch } = context;
    if (fetch !== undefined && typeof fetch !== 'function') throw invalidArgument('`fetch` is a function.');
    const url = new URL('href' in input ? input.href : input.url);
    if (!fetch && STREAMING_PROTOCOLS.test(url.protocol)) throw unreadProtocol(url.href);
    const headers = headersOf(context.headers);
    if (url.username || url.password) headers.set('Authorization', basicAuthorization(url));
    url.username = '';
    url.password = '';
    if ('href' in input) return new HttpClient(url, { headers }, fetch);

    if (input.method !== 'GET') throw invalidArgument('A Request as input is a GET. For an upload, give its `body`.');
    input.headers.forEach((value, name) => headers.set(name, value));
    const stopListening = onAbort(input.signal, () => context.fail(input.signal.reason));
    onAbort(context.signal, stopListening);
    const { cache, credentials, mode, redirect, referrerPolicy } = input;
    return new HttpClient(url, { headers, cache, credentials, mode, redirect, referrerPolicy }, fetch);
  }

  /** A client for a file in the same folder. A query belongs to one file, so it is not passed on. */
  beside(name: string): HttpClient | undefined {
    const path = encodeURIComponent(name);
    // A blob: or data: URL has no folder.
    if (!this.url.pathname.startsWith('/')) return undefined;
    return new HttpClient(new URL(path, this.url), this.init, this.ownFetch);
  }

  /** `range` is the value of the Range header. */
  async get(connection: Connection, range: string | undefined): Promise<Response> {
    const { redirectedTo } = this;
    if (redirectedTo) {
      // A temporary address, such as a signed one, may have expired. The original then gives a new one.
      this.redirectedTo = undefined;
      const response = await this.send(redirectedTo, connection, range);
      if (response.ok) {
        this.redirectedTo = redirectedTo;
        return response;
      }
      discard(response);
    }
    const response = await this.send(this.url, connection, range);
    if (response.ok && response.redirected) this.rememberRedirect(new URL(response.url));
    return response;
  }

  /** Some runtimes put the whole URL into their errors, so an error about one with a query is not kept as the cause. */
  failureFrom(error: unknown, offset: number): MxfError {
    // Node's fetch() says only "fetch failed", and gives the reason as the cause.
    const message = messageOf((error as Error | undefined)?.cause ?? error);
    const why = message.replace(/https?:\/\/\S+/g, withoutSecrets);
    return requestFailure(why, { file: this.name, offset }, this.url.search ? undefined : error);
  }

  private rememberRedirect(location: URL): void {
    // A caller's `fetch` may add credentials of its own, which are meant for the first origin alone.
    if (!this.ownFetch || location.origin === this.url.origin) this.redirectedTo = location;
  }

  private send(url: URL, connection: Connection, range: string | undefined): Promise<Response> {
    const headers = new Headers(this.init.headers);
    if (range === undefined) headers.delete('Range');
    else headers.set('Range', range);
    if (url.origin !== this.url.origin) CREDENTIAL_HEADERS.forEach((name) => headers.delete(name));
    // A plain object suits a caller's `fetch` that spreads it to add a header.
    const init = { ...this.init, headers: Object.fromEntries(headers), signal: connection.signal };
    const request = async (): Promise<Response> => (this.ownFetch ?? fetch)(url.href, init);
    const answering = request();
    return connection.waitFor(answering).catch((error) => {
      // A caller's `fetch` that does not heed the signal may still answer.
      answering.then(discard, () => undefined);
      throw error;
    });
  }
}

export function requestFailure(why: string, place: { file?: string; offset: number }, cause?: unknown): MxfError {
  return new MxfError('read-failed', `the request failed (${why})`, 'Check the URL and the server', place, cause);
}

function headersOf(given: HttpOptions['headers']): Headers {
  try {
    return new Headers(given);
  } catch {
    // The runtime's own message would quote the value, which may be a secret.
    throw invalidArgument('`headers` holds the names and values of HTTP headers.');
  }
}

/** RFC 7617. A URL holds its user name and password as percent-encoded UTF-8, and `btoa` takes a character for a byte. */
function basicAuthorization({ username, password }: URL): string {
  const toByte = (_: string, hex: string): string => String.fromCharCode(parseInt(hex, 16));
  return `Basic ${btoa(`${username}:${password}`.replace(/%([\da-f]{2})/gi, toByte))}`;
}
