-- Add columns
alter table records."customers" add "blocked" boolean not null default 'false';
