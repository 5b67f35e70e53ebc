import { useSyncExternalStore, type CSSProperties, type MouseEvent } from 'react';
import { outcomeOf, segmentsOf, summaryOf, type Phase } from './phases.js';
import { isRunning, type Call, type Recorder, type Span } from './recorder.js';
import { useTicks } from './use-ticks.js';

const LEGEND: Phase[] = ['sent', 'refused', 'waiting', 'refresh', 'replayed', 'failed'];
const MIN_AXIS_MS = 1500;

interface RowProps {
  call: Call;
  refreshes: Call[];
  now: number;
  place(span: Span): CSSProperties;
}

function Row({ call, refreshes, now, place }: RowProps) {
  const outcome = outcomeOf(call);
  return (
    <li className="row" data-kind={call.kind}>
      <code className="call">{`${call.kind === 'request' ? 'GET' : 'POST'} ${call.url}`}</code>
      <div className="track">
        {refreshes.map((refresh) => (
          <div key={refresh.id} className="band" style={place(refresh)} />
        ))}
        {segmentsOf(call, refreshes, now).map((segment) => (
          <div key={segment.start} className="bar" style={place(segment)}>
            <span data-phase={segment.phase}>
              <span>{segment.phase}</span>
            </span>
          </div>
        ))}
      </div>
      <code className="outcome" data-ok={outcome?.ok}>
        {outcome?.text ?? '…'}
      </code>
    </li>
  );
}

function Scene({ calls }: { calls: Call[] }) {
  const isLive = calls.some(isRunning);
  useTicks(30, isLive);

  const now = performance.now();
  const spans = calls.flatMap((call) => [call, ...call.sends]);
  const origin = calls[0]?.start ?? now;
  const lengthMs = Math.max(...spans.map(({ end = now }) => end)) - origin;
  const axisMs = Math.max(lengthMs, MIN_AXIS_MS);
  const percent = (ms: number): string => `${(ms / axisMs) * 100}%`;
  const place = ({ start, end = now }: Span): CSSProperties => ({
    left: percent(start - origin),
    width: percent(end - start),
  });
  const stepMs = Math.ceil(axisMs / 2500) * 500;
  const ticks = Array.from({ length: Math.ceil((axisMs * 0.9) / stepMs) }, (_, n) => n * stepMs);

  const refreshes = calls.filter(({ kind }) => kind === 'refresh');
  const others = calls.filter(({ kind }) => kind !== 'refresh');
  const { title, tally } = summaryOf(calls);
  return (
    <article className="scene" data-live={isLive}>
      <h3>
        {title} <span>{tally}</span>
      </h3>
      <div className="row" aria-hidden>
        <div className="axis">
          {ticks.map((ms) => (
            <span key={ms} style={{ left: percent(ms) }}>{`${ms / 1000} s`}</span>
          ))}
        </div>
      </div>
      <ol>
        {[...refreshes, ...others].map((call) => (
          <Row key={call.id} call={call} refreshes={refreshes} now={now} place={place} />
        ))}
      </ol>
    </article>
  );
}

/** On a phone the timeline is further down. */
export function showTimeline(): void {
  const newest = document.querySelector('.scene, .empty');
  const isBelow = newest && newest.getBoundingClientRect().top > innerHeight * 0.75;
  if (isBelow) newest.closest('.timeline')?.scrollIntoView();
}

/** Makes a click handler for an action that draws on the timeline. */
export function withTimeline(action: () => unknown) {
  return ({ detail: clicks }: MouseEvent): void => {
    action();
    // A keyboard's focus must stay in sight instead.
    if (clicks) showTimeline();
  };
}

export function Timeline({ recorder }: { recorder: Recorder }) {
  const scenes = useSyncExternalStore(recorder.subscribe, recorder.getScenes);
  const newest = scenes[0]?.calls;
  const news = newest && !newest.some(isRunning) && summaryOf(newest);
  return (
    <section className="card timeline" aria-labelledby="timeline-title">
      <div className="heading">
        <h2 id="timeline-title">Timeline, newest first</h2>
        <ul className="legend" aria-label="Legend">
          {LEGEND.map((phase) => (
            <li key={phase} data-phase={phase}>
              {phase}
            </li>
          ))}
        </ul>
      </div>
      <p className="spoken" role="status">
        {news && `${news.title} finished. ${news.tally}`}
      </p>
      {scenes.map(({ id, calls }) => (
        <Scene key={id} calls={calls} />
      ))}
      {!newest && <p className="empty">Each call that this tab makes is drawn here as it runs.</p>}
    </section>
  );
}
