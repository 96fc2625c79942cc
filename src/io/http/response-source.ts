import { invalidArgument } from '../../core/errors.js';
import { checkedSource } from '../checked-source.js';
import { withoutSecrets } from '../failures.js';
import type { OpeningContext } from '../openers.js';
import type { Source } from '../source.js';
import { webStreamSource } from '../streams.js';
import { requestFailure } from './client.js';
import { contentLengthOf } from './headers.js';
import { discard } from './response-body.js';

/** Reads the body of a response that the caller fetched, forward only. */
export function responseSource(response: Response, context: OpeningContext): Source {
  if (response.bodyUsed) throw invalidArgument('The body of the Response has been read already.');
  const name = withoutSecrets(response.url) || undefined;
  if (!response.ok) {
    discard(response);
    throw requestFailure(`the server answered ${response.status}`, { file: name, offset: 0 });
  }
  const body = webStreamSource(response.body ?? new Blob([]).stream(), context, name);
  // A browser hides Content-Encoding from another origin, so a Content-Length may be that of compressed bytes.
  const size = response.type === 'cors' ? undefined : contentLengthOf(response);
  return checkedSource(Object.assign(body, { size }), context.follow);
}
