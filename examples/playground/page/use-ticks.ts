import { useEffect, useReducer } from 'react';

/** Renders the component again every so often, while it shows something that moves with time. */
export function useTicks(everyMs: number, isMoving: boolean): void {
  const [, tick] = useReducer((count: number) => count + 1, 0);
  useEffect(() => {
    if (!isMoving) return;
    const timer = setInterval(tick, everyMs);
    return () => clearInterval(timer);
  }, [everyMs, isMoving]);
}
