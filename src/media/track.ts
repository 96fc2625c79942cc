/** The name of a track that has none of its own, from what its container says: `teletext [ita] hearing impaired`. */
export function trackName({
  codec,
  language,
  service,
}: {
  codec?: string;
  language?: string;
  service?: string;
}): string | undefined {
  const words = [codec, language && `[${language}]`, service];
  return words.filter(Boolean).join(' ') || undefined;
}
