require ["vnd.dovecot.pipe", "copy", "imapsieve"];

pipe :copy "sought-report" ["spam"];
