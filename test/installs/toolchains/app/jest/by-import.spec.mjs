import axios from 'axios';
import * as main from 'axios-auth-client';
import * as react from 'axios-auth-client/react';
import React from 'react';
import ReactDom from 'react-dom/client';
import job from './job.cjs';

test('the main and React entries work', async () => {
  const shown = await job({ axios, main, react, React, ReactDom });
  expect(shown.join(' ')).toBe('anonymous authenticated private authenticated anonymous');
});
