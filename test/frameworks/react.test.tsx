// @vitest-environment jsdom
import { act, fireEvent, render } from '@testing-library/react';
import { expect, it } from 'vitest';
import { Account } from '../../examples/recipes/frameworks/react.js';
import { offline } from '../support/client.js';
import { jwt } from '../support/jwt.js';

it("shows the user's name, and signs out at a click", async () => {
  const { auth } = offline();
  const page = render(<Account auth={auth} />);
  await act(() => auth.setSession(jwt({ sub: '1', name: 'demo' })));
  fireEvent.click(page.getByText('Sign out demo'));
  expect(await page.findByText('Sign in')).toHaveProperty('pathname', '/login');
});
