import t from 'tap';
import { formatTable } from '../src/cli/table.ts';
import { printable } from '../src/text.ts';

t.test('terminal output', async (t) => {
  t.equal(printable('a\u001b[2J\nb\u202e'), 'a\\u001b[2J\\u000ab\\u202e');
  t.equal(
    formatTable([
      ['field', 'bytes'],
      ['id', '12'],
    ]),
    'field  bytes\nid        12\n',
  );
});
