@rem `npm start` begins with `exec`, so that signals reach the service and not a shell in between.
@rem cmd.exe has no such command, and finds this file in its place.
@%*
