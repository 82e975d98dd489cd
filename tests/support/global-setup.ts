import { serveSite } from './sites.js';

export default async function setUp() {
  const site = await serveSite('tests/site');
  const example = await serveSite('tests/package/example');
  process.env.SITE_URL = site.url;
  process.env.EXAMPLE_URL = example.url;
  return () => Promise.all([site.close(), example.close()]);
}
