export const USER_STATUS = `
  alter table typestate.users alter name drop not null,
    add status text not null default 'active' check (status in ('active', 'disabled', 'erasing', 'erased'));
`
