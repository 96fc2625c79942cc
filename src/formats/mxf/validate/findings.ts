import type { Diagnostic } from '../../../core/diagnostics.js';
import { RULES, type Rule } from './rules.js';

/** A broken rule. Its repeats in one track are merged, with their count and range. */
export interface Finding extends Diagnostic {
  /** The rule's stable name, which is also the `code`. */
  rule: string;
  clause: string;
  offset: number;
  /** The stored positions of the first and last edit units that break it. */
  editUnit?: number;
  lastEditUnit?: number;
  /** The track's number, from 1. */
  track?: number;
}

/** Where a rule is broken. */
export interface Where {
  offset: number;
  editUnit?: number;
  track?: number;
  /** Keeps it apart from other findings of its rule. */
  subject?: string;
  /** This case of an error rule cannot mislead a reader, or falls under the older rules. */
  isHarmless?: boolean;
}

const MAX_FINDINGS = 1000;

export class Findings {
  /** What could not be checked, in words. */
  readonly unchecked = new Set<string>();
  private readonly found = new Map<string, Finding>();

  get list(): Finding[] {
    return [...this.found.values()].sort((a, b) => a.severity.localeCompare(b.severity) || a.offset - b.offset);
  }

  add(rule: Rule, message: string, { offset, editUnit, track, subject, isHarmless }: Where): void {
    const severity = isHarmless ? 'warning' : RULES[rule][0];
    const general = `${rule} ${severity}`;
    const specific = `${general} ${track} ${subject}`;
    const key = this.found.size < MAX_FINDINGS || this.found.has(specific) ? specific : general;
    const earlier = this.found.get(key);
    if (earlier) {
      earlier.count++;
      earlier.lastOffset = offset;
      if (editUnit !== undefined) earlier.lastEditUnit = editUnit;
      return;
    }
    const optional = { ...(editUnit !== undefined && { editUnit }), ...(track !== undefined && { track }) };
    this.found.set(key, { severity, code: rule, rule, clause: RULES[rule][1], message, count: 1, offset, ...optional });
  }
}
