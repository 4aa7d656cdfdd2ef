require ["vnd.dovecot.pipe", "copy", "imapsieve", "environment"];

# Deleting spam does not make it ham. List every name that your users' mail
# clients give to the trash folder.
if environment :matches "imap.mailbox" [
  "Trash", "Trash/*", "Trash.*", "*/Trash", "*.Trash",
  "*Deleted Items", "*Deleted Messages",
  "Junk", "Junk/*", "Junk.*", "Spam"
] {
  stop;
}

pipe :copy "sought-report" ["ham"];
