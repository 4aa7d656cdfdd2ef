# Read by packaging/build, which lays out tree/ and sets the variables.
name: sought-milter
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: mail
priority: optional
maintainer: ${MAINTAINER}
homepage: https://github.com/sought-milter/sought-milter
license: MIT
description: |
  mail filter that learns spam campaigns from spamtraps
  A milter for Postfix and Sendmail. It learns from mail to spamtraps and from
  verified ham, mines the phrases that only spam uses, and tags matching mail
  with headers that quote them.
depends: [adduser, init-system-helpers, procps] # procps has the kill of the unit's reload
suggests: [postfix | sendmail]

contents:
  - {src: tree/sought-milter, dst: /usr/bin/sought-milter}
  # Private from the start; postinst hands both to the group, once that exists.
  - {dst: /etc/sought-milter, type: dir, file_info: {mode: 0750}}
  - {src: tree/sought-milter.toml, dst: /etc/sought-milter/sought-milter.toml, type: config, file_info: {mode: 0640}}
  - {src: tree/contrib/systemd/*.service, dst: /lib/systemd/system/}
  - {src: tree/man/*, dst: /usr/share/man/man1/}
  - {src: tree/completions/sought-milter.bash, dst: /usr/share/bash-completion/completions/sought-milter}
  - {src: tree/completions/_sought-milter, dst: /usr/share/zsh/vendor-completions/_sought-milter}
  - {src: tree/completions/sought-milter.fish, dst: /usr/share/fish/vendor_completions.d/sought-milter.fish}
  # Not under doc/, which minimal systems leave out. The link serves the manual.
  - {src: tree/contrib, dst: /usr/share/sought-milter/contrib, type: tree}
  - {src: ../../sought-milter/contrib, dst: /usr/share/doc/sought-milter/contrib, type: symlink}
  - {src: tree/docs, dst: /usr/share/doc/sought-milter/docs, type: tree}
  - {src: tree/*.md, dst: /usr/share/doc/sought-milter/}
  - {src: tree/LICENSE, dst: /usr/share/doc/sought-milter/copyright}

scripts:
  postinstall: deb/postinst
  preremove: deb/prerm
  postremove: deb/postrm
