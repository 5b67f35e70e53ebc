import type { ReactNode } from 'react';

export const metadata = { title: 'axios-auth-client in Next.js' };

export default function RootLayout({ children }: { children: ReactNode }) {
  return (
    <html lang="en">
      <body style={{ font: '1rem/1.5 system-ui', maxWidth: '36rem', margin: '2rem auto' }}>
        {children}
      </body>
    </html>
  );
}
