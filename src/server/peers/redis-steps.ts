/*
 * What Redis keeps of a token, and the atomic steps on it. Its keys are
 * `axios-auth-client:1:{id}:` and then `lease`, `rotation`, `attempt` or `logout`. The braces keep
 * them in one slot of a cluster. Each expires. A note is a JWE, sealed by the token's own secret.
 */
import { CompactEncrypt, compactDecrypt } from 'jose';
import { isString } from '../../platform/guards.js';
import type { TokenKey } from './keys.js';
import { KINDS, type Kind, type Note } from './ledger.js';
import type { QueueScript } from './redis-queue.js';

/** How long a lease outlives its holder's last sign of life. */
export const LEASE_MS = 5000;

/** A lease that was let go. One that is missing may have been lost in a restart. */
const FREE = 'free';

/**
 * KEYS are the lease and then the notes. ARGV is one of:
 *
 * - `read`
 * - `write`, the key's number, the value, its time to live
 * - `swap`, two values that the lease may have if it is not free, its new value, its time to live
 *
 * It gives each key's value and time to live. A key of the wrong type or with no expiry is damaged,
 * and counts as missing.
 */
const SCRIPT = `
local function read(key)
  local value, ttl = redis.pcall('GET', key), redis.call('PTTL', key)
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

/** A token's keys, just after a step. */
export interface Snapshot {
  /** With no holder, it was let go. */
  lease?: { holder?: string; leftMs: number };
  notes: { kind: Kind; note: Note; leftMs: number }[];
}

/** Each rejects if Redis fails. */
export interface RedisSteps {
  read(key: TokenKey): Promise<Snapshot>;
  write(key: TokenKey, kind: Kind, note: Note, keepMs: number): Promise<Snapshot>;
  /** Takes the lease, unless another holds it. */
  claim(key: TokenKey, holder: string, evenIfMissing: boolean): Promise<Snapshot>;
  renew(key: TokenKey, holder: string): Promise<unknown>;
  release(key: TokenKey, holder: string): Promise<unknown>;
}

function seal({ secret }: TokenKey, kind: Kind, note: Note): Promise<string> {
  return new CompactEncrypt(new TextEncoder().encode(JSON.stringify(note)))
    .setProtectedHeader({ alg: 'dir', enc: 'A256GCM', typ: kind })
    .encrypt(secret);
}

/** What opens was written by a holder of the token, for this key and in this format. */
async function open({ secret }: TokenKey, kind: Kind, sealed: string): Promise<Note | undefined> {
  try {
    const only = { keyManagementAlgorithms: ['dir'], contentEncryptionAlgorithms: ['A256GCM'] };
    const { plaintext, protectedHeader } = await compactDecrypt(sealed, secret, only);
    const note = JSON.parse(new TextDecoder().decode(plaintext)) as Note;
    return protectedHeader.typ === kind ? note : undefined;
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

async function snapshotOf(key: TokenKey, reply: unknown): Promise<Snapshot> {
  const pairs: unknown[] = Array.isArray(reply) ? reply : [];
  const notes: Snapshot['notes'] = [];
  for (const [index, kind] of KINDS.entries()) {
    const [sealed, leftMs] = readPair(pairs[index + 1]);
    const note = sealed && (await open(key, kind, sealed));
    if (note) notes.push({ kind, note, leftMs });
  }
  const [holder, leftMs] = readPair(pairs[0]);
  const lease = holder ? { holder: holder === FREE ? undefined : holder, leftMs } : undefined;
  return { lease, notes };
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
  const step: (...what: Parameters<typeof send>) => Promise<Snapshot> = async (...what) =>
    snapshotOf(what[1], await send(...what));
  const freeMs = Math.ceil(Math.min(graceMs, LEASE_MS));

  return {
    read: (key) => step(false, key, 'read'),
    async write(key, kind, note, keepMs) {
      const sealed = await seal(key, kind, note);
      return step(true, key, 'write', KINDS.indexOf(kind) + 2, sealed, Math.ceil(keepMs));
    },
    claim: (key, holder, evenIfMissing) =>
      step(false, key, 'swap', holder, evenIfMissing ? '' : holder, holder, LEASE_MS),
    renew: (key, holder) => send(true, key, 'swap', holder, '', holder, LEASE_MS),
    release: (key, holder) => send(true, key, 'swap', holder, '', FREE, freeMs),
  };
}
