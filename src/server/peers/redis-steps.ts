/*
 * What Redis keeps of a token, and the atomic steps on it. Its keys are
 * `axios-auth-client:1:{id}:` and then `lease`, `rotation`, `attempt` or `logout`. The braces keep
 * them in one slot of a cluster. Each expires. An entry is a JWE, sealed by the token's own secret.
 */
import { CompactEncrypt, compactDecrypt } from 'jose';
import { isString } from '../../platform/guards.js';
import type { TokenKey } from './keys.js';
import { KINDS, storedForm, type Entry } from './ledger.js';
import type { QueueScript } from './redis-connection.js';
import { inBackground, LEASE_MS, RENEW_MS } from './timers.js';

/** A lease that was let go. One that is missing may have been lost in a restart. */
const FREE = 'free';

/**
 * KEYS are the lease and then the entries. ARGV is one of:
 *
 * - `read`
 * - `write`, the key's number, the value, its time to live
 * - `swap`, two values that the lease may have if it is not free, its new value, its time to live
 *
 * It gives each key's value and time to live. A key of the wrong type or with no expiry is damaged,
 * and counts as missing. Any other error, such as an ACL's, fails the script.
 */
const SCRIPT = `
local function read(key)
  local value, ttl = redis.pcall('GET', key), redis.call('PTTL', key)
  if type(value) == 'table' and not string.find(value.err, 'WRONGTYPE') then error(value) end
  if type(value) ~= 'string' or ttl < 0 or (key == KEYS[1] and ttl > ${LEASE_MS}) then return {'', 0} end
  return {value, ttl}
end
local step, lease = ARGV[1], read(KEYS[1])[1]
if step == 'write' then
  redis.call('SET', KEYS[tonumber(ARGV[2])], ARGV[3], 'PX', ARGV[4])
elseif step == 'swap' and (lease == ARGV[2] or lease == ARGV[3] or lease == '${FREE}') then
  redis.call('SET', KEYS[1], ARGV[4], 'PX', ARGV[5])
end
return {read(KEYS[1]), read(KEYS[2]), read(KEYS[3]), read(KEYS[4])}`;

const MARK = 'held';
const MARK_KEY = KINDS.indexOf('attempt') + 2;

interface LeaseState {
  /** With no holder, it was let go. */
  lease?: { holder?: string; leftMs: number };
  /** Of a lock: somebody has begun a turn, and has not said that it is over. */
  isMarked: boolean;
}

/** A token's keys, just after a step. */
export interface RedisState extends LeaseState {
  entries: (Entry & { leftMs: number })[];
}

/** Each rejects if Redis fails. */
export interface RedisSteps {
  read(key: TokenKey): Promise<RedisState>;
  write(key: TokenKey, entry: Entry, keepMs: number): Promise<RedisState>;
  /** Takes the lease, unless another holds it. */
  claim(key: TokenKey, holder: string, evenIfMissing: boolean): Promise<RedisState>;
  /** Renews the lease until the result is called. It takes back one that has lapsed. */
  keep(key: TokenKey, holder: string, onFailure: (error: unknown) => void): () => void;
  /** Writes that the lease is free, unless another holds it. */
  release(key: TokenKey, holder: string): Promise<LeaseState>;
  /** A lock has no entries, so its mark has the place of an `attempt`. Released replicas ignore it. */
  mark(key: TokenKey, keepMs: number): Promise<LeaseState>;
  unmark(key: TokenKey): Promise<unknown>;
}

function seal({ secret }: TokenKey, entry: Entry): Promise<string> {
  return new CompactEncrypt(new TextEncoder().encode(JSON.stringify(storedForm(entry))))
    .setProtectedHeader({ alg: 'dir', enc: 'A256GCM', typ: entry.kind })
    .encrypt(secret);
}

/** What opens was written by a holder of the token, for this key and in this format. */
async function open(
  { secret }: TokenKey,
  kind: Entry['kind'],
  sealed: string,
): Promise<Entry | undefined> {
  try {
    const only = { keyManagementAlgorithms: ['dir'], contentEncryptionAlgorithms: ['A256GCM'] };
    const { plaintext, protectedHeader } = await compactDecrypt(sealed, secret, only);
    const value: unknown = JSON.parse(new TextDecoder().decode(plaintext));
    return protectedHeader.typ === kind && value ? ({ kind, value } as Entry) : undefined;
  } catch {
    return undefined;
  }
}

/** The app's client may be set to give bytes for strings, and strings for numbers. */
function readPair(pair: unknown): [value: string, leftMs: number] {
  if (!Array.isArray(pair)) throw new Error('an unexpected reply');
  const [value, leftMs] = pair as [string | Uint8Array, unknown];
  return [isString(value) ? value : new TextDecoder().decode(value), Number(leftMs)];
}

/**
 * A client may send a write long after it was made, once it has reconnected, and Redis counts the time
 * to live from then. So a result also ends by its own date. A late logout does no harm.
 */
function usableMs({ kind, value }: Entry, graceMs: number): number {
  if (kind === 'logout') return Infinity;
  const pauseMs = kind === 'attempt' ? Math.max(value.failure?.pauseMs ?? 0, 0) : 0;
  return value.writtenAt + graceMs + pauseMs - Date.now();
}

const pairsOf = (reply: unknown): unknown[] => (Array.isArray(reply) ? reply : []);

function leaseOf(reply: unknown): LeaseState {
  const pairs = pairsOf(reply);
  const [holder, leftMs] = readPair(pairs[0]);
  return {
    lease: holder ? { holder: holder === FREE ? undefined : holder, leftMs } : undefined,
    isMarked: readPair(pairs[MARK_KEY - 1])[0] === MARK,
  };
}

async function stateOf(key: TokenKey, reply: unknown, graceMs: number): Promise<RedisState> {
  const entries: RedisState['entries'] = [];
  for (const [index, kind] of KINDS.entries()) {
    const [sealed, ttlMs] = readPair(pairsOf(reply)[index + 1]);
    const entry = sealed && (await open(key, kind, sealed));
    const leftMs = entry ? Math.min(ttlMs, usableMs(entry, graceMs)) : 0;
    if (entry && leftMs > 0) entries.push({ ...entry, leftMs });
  }
  return { ...leaseOf(reply), entries };
}

/** The steps of a turn that has begun are urgent. */
export function createRedisSteps(run: QueueScript, graceMs: number): RedisSteps {
  function send(
    isUrgent: boolean,
    { id }: TokenKey,
    ...args: (string | number)[]
  ): Promise<unknown> {
    const keys = ['lease', ...KINDS].map((name) => `axios-auth-client:1:{${id}}:${name}`);
    return run(isUrgent, SCRIPT, keys, args.map(String));
  }
  const step: (...what: Parameters<typeof send>) => Promise<RedisState> = async (...what) =>
    stateOf(what[1], await send(...what), graceMs);
  const freeMs = Math.ceil(Math.min(graceMs, LEASE_MS));

  return {
    read: (key) => step(false, key, 'read'),
    async write(key, entry, keepMs) {
      const sealed = await seal(key, entry);
      return step(true, key, 'write', KINDS.indexOf(entry.kind) + 2, sealed, Math.ceil(keepMs));
    },
    claim: (key, holder, evenIfMissing) =>
      step(false, key, 'swap', holder, evenIfMissing ? '' : holder, holder, LEASE_MS),
    keep(key, holder, onFailure) {
      let stop = inBackground(RENEW_MS, renew);
      function renew(): void {
        stop = inBackground(RENEW_MS, renew);
        send(true, key, 'swap', holder, '', holder, LEASE_MS).catch(onFailure);
      }
      return () => stop();
    },
    release: (key, holder) => send(true, key, 'swap', holder, '', FREE, freeMs).then(leaseOf),
    mark: (key, keepMs) => send(true, key, 'write', MARK_KEY, MARK, keepMs).then(leaseOf),
    // The script deletes nothing.
    unmark: (key) => send(true, key, 'write', MARK_KEY, '', 1),
  };
}
