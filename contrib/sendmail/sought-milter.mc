dnl Lines for /etc/mail/sendmail.mc, above the MAILER lines. Filters run in the
dnl order of their INPUT_MAIL_FILTER lines.
dnl
dnl With no F= flag, mail is delivered unjudged while the milter is down.
INPUT_MAIL_FILTER(`sought-milter', `S=inet:8894@127.0.0.1, T=C:10s;S:30s;R:30s;E:1m')dnl
