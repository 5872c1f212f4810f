// Says why a connection could not be made, and what to do. It never quotes the URL.

const UNKNOWN_AUTHORITY =
  "Its certificate is signed by an authority that Node does not know. Get your host's CA file, and end $URL with ?sslmode=verify-full&sslrootcert=/path/to/ca.pem."
const ENCODING = 'write # as %23, / as %2F, ? as %3F, @ as %40 and % as %25'

/** By Node's code, or by SQLSTATE. */
const REMEDIES: Readonly<Record<string, string>> = {
  DEPTH_ZERO_SELF_SIGNED_CERT: UNKNOWN_AUTHORITY,
  SELF_SIGNED_CERT_IN_CHAIN: UNKNOWN_AUTHORITY,
  UNABLE_TO_GET_ISSUER_CERT: UNKNOWN_AUTHORITY,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: UNKNOWN_AUTHORITY,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: UNKNOWN_AUTHORITY,
  ERR_TLS_CERT_ALTNAME_INVALID: "In $URL, use a host name that the server's certificate has.",
  CERT_HAS_EXPIRED: "Renew the server's certificate, or check this machine's clock.",
  '28P01': `Check the user and the password in $URL. In a password, ${ENCODING}.`,
  '28000':
    'Check the user in $URL, and that the server admits it from here. If the server needs TLS, add ?sslmode=verify-full.',
  '3D000': 'Create the database, or check its name in $URL.',
  '53300': 'Lower DATABASE_POOL_SIZE, or let the server take more connections.',
}
const UNREADABLE_FILE = 'Check the files that sslrootcert, sslcert and sslkey name in $URL.'
const OTHERWISE = 'Check $URL, and that the server is up.'

/** `variable` is the setting that holds `url`. */
export function whyUnreachable(cause: unknown, url: string, variable: string): string {
  const { message, code = '', syscall } = cause as NodeJS.ErrnoException
  // The cause is left out, as it may quote a piece of the password as a host or a database.
  if (code === 'ERR_INVALID_URL' || cause instanceof URIError || endsInPassword(url))
    return `${variable} cannot be read as postgres://user:password@host:port/database. In a password, ${ENCODING}.`
  const remedy = syscall === 'open' ? UNREADABLE_FILE : (REMEDIES[code] ?? OTHERWISE)
  return `${(message || code).replace(/\.$/, '')}. ${remedy.replace('$URL', variable)}`
}

/** A raw #, / or ? ends the host early. That can leave a valid URL, with the real host further on. */
function endsInPassword(url: string): boolean {
  if (!URL.canParse(url)) return false
  const { pathname, searchParams, hash } = new URL(url)
  return [pathname, ...searchParams.keys(), hash].some((part) => part.includes('@'))
}
