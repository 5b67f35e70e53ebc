import { isRunning, type Call, type Send } from './recorder.js';

export type Phase = 'sent' | 'refused' | 'waiting' | 'replayed' | 'refresh' | 'failed';

export interface Segment {
  phase: Phase;
  start: number;
  end: number;
}

/** A shorter gap between trips is only the browser getting round to it. */
const MIN_WAIT_MS = 20;

const isOk = (status = 0): boolean => status >= 200 && status < 300;

function phaseOf(call: Call, { status }: Send, index: number): Phase {
  if (status === 401) return 'refused';
  if (status !== undefined && !isOk(status)) return 'failed';
  if (call.kind === 'refresh') return 'refresh';
  return index ? 'replayed' : 'sent';
}

/** A call's trips, and the gaps that it spent off the network while a refresh ran. */
export function segmentsOf(call: Call, refreshes: Call[], now: number): Segment[] {
  const segments: Segment[] = [];
  let idleSince = call.start;

  function idleUntil(end: number): void {
    const middle = (idleSince + end) / 2;
    const isWait = refreshes.some(({ start, end = now }) => start <= middle && middle <= end);
    if (isWait && end - idleSince >= MIN_WAIT_MS) {
      segments.push({ phase: 'waiting', start: idleSince, end });
    }
  }

  call.sends.forEach((send, index) => {
    idleUntil(send.start);
    idleSince = send.end ?? now;
    segments.push({ phase: phaseOf(call, send, index), start: send.start, end: idleSince });
  });
  idleUntil(call.end ?? now);
  return segments;
}

/** What the caller got, once it has got something. */
export function outcomeOf(call: Call): { ok: boolean; text: string } | undefined {
  if (isRunning(call)) return undefined;
  if (call.errorCode) return { ok: false, text: call.errorCode };
  const last = call.sends.at(-1);
  if (!last) return { ok: true, text: 'not needed' };
  return { ok: isOk(last.status), text: String(last.status || 'no response') };
}

const TITLES = { login: 'Login', logout: 'Logout', refresh: 'Refresh' };

export function summaryOf(calls: Call[]): { title: string; tally: string } {
  const requests = calls.filter(({ kind }) => kind === 'request');
  const first = calls[0]?.kind ?? 'request';
  if (first !== 'request' && !requests.length) return { title: TITLES[first], tally: '' };

  const refused = requests.filter(({ sends }) => sends[0]?.status === 401).length;
  const refreshes = calls.filter(({ kind }) => kind === 'refresh').length;
  const replayed = requests.filter(({ sends }) => sends.length > 1).length;
  const failed = requests.filter((call) => outcomeOf(call)?.ok === false).length;
  const parts = [
    refused && `${refused} refused`,
    refreshes && `${refreshes} ${refreshes === 1 ? 'refresh' : 'refreshes'}`,
    replayed && `${replayed} replayed`,
    failed && `${failed} failed`,
  ];
  return { title: `${requests.length} requests`, tally: parts.filter(Boolean).join(' · ') };
}
