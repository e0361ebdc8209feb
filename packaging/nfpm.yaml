# scripts/package runs nfpm in a folder that has root/, with the files to install, and deb/.
name: keyhop
arch: ${DEB_ARCH}
version: ${DEB_VERSION}
version_schema: none
section: net
priority: optional
maintainer: Keyhop maintainers <keyhop@users.noreply.github.com>
homepage: https://github.com/keyhop/keyhop
license: Apache-2.0
description: |-
  radio-free LTE and UMTS network with real security
  Daemons for the core, the base stations and terminals, and tools that test
  other networks and explain their captures. No service is enabled or started.
depends:
  - systemd | systemd-standalone-sysusers | systemd-sysusers
  - systemd | systemd-standalone-tmpfiles | systemd-tmpfiles
suggests: [charon-systemd, wireshark]
contents:
  - {src: root/usr, dst: /usr, type: tree}
  - {src: root/etc/keyhop/*.yaml, dst: /etc/keyhop/, type: config|noreplace, file_info: {mode: 0o640}}
scripts:
  postinstall: deb/postinst
  preremove: deb/prerm
  postremove: deb/postrm
