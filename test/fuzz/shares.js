// Refusing every damaged input would break no other check of the fuzzer, so each job must succeed often enough.

/** Each is about four fifths of the share that the job has over 20,000 cases. The validator refuses nothing. */
const MIN_SUCCESS_SHARES = {
  wrap: 0.48,
  probe: 0.7,
  write: 0.27,
  read: 0.42,
  rewrap: 0.35,
  unwrap: 0.45,
  validate: 1,
  repair: 0.48,
  list: 0.3,
  captionFile: 0.34,
  embeddedCaptions: 0.6,
};

/** In a shorter run, chance alone can take a job below its share. */
export const MIN_CASES = 3000;

export class SuccessShares {
  #counts = new Map(Object.keys(MIN_SUCCESS_SHARES).map((job) => [job, { cases: 0, successes: 0 }]));

  add({ job, succeeded }) {
    const counts = this.#counts.get(job);
    counts.cases++;
    if (succeeded) counts.successes++;
  }

  /** A sentence for each job that never ran, or succeeded too seldom. */
  shortfalls() {
    return [...this.#counts].flatMap(([job, { cases, successes }]) => {
      const needed = Math.max(1, Math.ceil(cases * MIN_SUCCESS_SHARES[job]));
      return successes < needed ? `${job} succeeded in ${successes} of ${cases} cases, and ${needed} are needed` : [];
    });
  }
}
