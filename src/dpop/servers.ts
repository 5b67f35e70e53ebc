import { keepNewest } from '../platform/bounded.js';
import { fieldsOf } from '../platform/guards.js';
import { originOf } from '../platform/url.js';
import type { ResponseView } from '../types.js';
import type { Recency, Subject } from './proof.js';

const MAX_ORIGINS = 100;
/** `Date` is in whole seconds and takes time to arrive, so a smaller change corrects nothing. */
const CLOCK_NOISE_MS = 2000;
/** RFC 9449, section 8.1, with a limit that keeps the proof within a server's header size. */
const NONCE = /^[!#-[\]-~]{1,2048}$/;
const OBJECTION = /use_dpop_nonce|invalid_dpop_proof/;
/** Some servers have no code of DPoP's for it, and say in words that a proof's time is wrong. */
const WRONG_TIME = /dpop.proof.{0,40}(not active|expired|too old|future|\biat\b)/i;

type Heard = Pick<ResponseView, 'status' | 'headers' | 'json'>;

/** The server's error code, when it faults the proof and has not judged the token. */
type Objection = 'use_dpop_nonce' | 'invalid_dpop_proof';

/** An auth server and an API on one origin may each have their own nonces (section 9). */
type Role = 'auth' | 'api';

/** What the responses from one origin have taught. */
interface Server {
  nonces: Partial<Record<Role, string>>;
  /** One role has been seen to issue or to accept the other's nonce. */
  sharesNonces?: boolean;
  /** By its `Date` header. */
  clockOffsetMs?: number;
  /** With no `Date` to read, the choice is between the tokens' times and this device's clock. */
  prefersDeviceClock?: boolean;
}

/** One request and its resends: at most one for a nonce, and one for the clock. */
export interface Negotiation {
  /** For the next proof. */
  recency(): Recency;
  /** Learns from the response to the last proof. */
  hear(response: Heard): Promise<{ objection?: Objection; shouldResend?: boolean }>;
}

export interface Servers {
  /** @param tokenOffsetMs The clock offset that the session's tokens have shown. */
  negotiate(role: Role, subject: Subject, tokenOffsetMs?: number): Negotiation;
}

/** An API objects in its challenge (section 9), and an auth server in its body (section 8). */
async function objectionIn(response: Heard): Promise<Objection | undefined> {
  if (response.status !== 400 && response.status !== 401) return undefined;
  const challenge = response.headers.get('www-authenticate');
  const words = challenge?.includes('error=')
    ? challenge
    : JSON.stringify(fieldsOf(await response.json()));
  const isAboutTime = words.includes('invalid_request') && WRONG_TIME.test(words);
  return isAboutTime ? 'invalid_dpop_proof' : (OBJECTION.exec(words)?.[0] as Objection | undefined);
}

export function createServers(): Servers {
  const servers = new Map<string, Server>();

  function serverAt(origin: string): Server {
    const server = servers.get(origin) ?? { nonces: {} };
    servers.delete(origin);
    keepNewest(servers.set(origin, server), MAX_ORIGINS);
    return server;
  }

  return {
    negotiate(role, { method, url }, tokenOffsetMs = 0) {
      const server = serverAt(originOf(url));
      const { nonces } = server;
      const other = role === 'api' ? 'auth' : 'api';
      const answered = new Set<'nonce' | 'clock'>();
      const offsetMs = (): number =>
        server.clockOffsetMs ?? (server.prefersDeviceClock ? 0 : tokenOffsetMs);
      /** A server may give each of ten concurrent requests a nonce that is good only once. */
      let ownNonce: string | undefined;
      let sent: Recency;

      return {
        recency: () =>
          (sent = { nonce: ownNonce ?? nonces[role] ?? nonces[other], clockOffsetMs: offsetMs() }),

        async hear(response) {
          const { status, headers } = response;
          const nonce = NONCE.exec(headers.get('dpop-nonce') ?? '')?.[0];
          const good = nonce ?? (status < 300 && sent.nonce);
          server.sharesNonces ||= !!good && good === nonces[other];
          if (nonce) nonces[role] = ownNonce = nonce;
          if (nonce && server.sharesNonces) nonces[other] = nonce;
          // A response from a cache has the `Date` of its first time.
          const mayBeCached = ['GET', 'HEAD'].includes(method) && ![400, 401].includes(status);
          const date = Date.parse(headers.get('date') ?? '');
          if (date && !mayBeCached) server.clockOffsetMs = Date.now() - date;

          const objection = await objectionIn(response);
          if (!objection) return {};
          // The user has set the clock right since the tokens came, so their offset is now wrong.
          if (objection === 'invalid_dpop_proof') {
            server.prefersDeviceClock = sent.clockOffsetMs === tokenOffsetMs;
          }

          const count = answered.size;
          if (nonce && nonce !== sent.nonce) answered.add('nonce');
          if (Math.abs(offsetMs() - sent.clockOffsetMs) > CLOCK_NOISE_MS) answered.add('clock');
          return { objection, shouldResend: answered.size > count };
        },
      };
    },
  };
}
