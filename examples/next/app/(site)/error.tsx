'use client';

export default function Outage({ retry }: { retry: () => void }) {
  return (
    <>
      <p role="alert">This page could not be loaded. That has not signed you out.</p>
      <button onClick={() => retry()}>Try again</button>
    </>
  );
}
