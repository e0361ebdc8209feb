# What is said of a run if no sentence of its own scenario holds.
observe:
  attached: ue* attached
  updated: ue* location-updated
  moved: ue* handed-over
  changed: ue* system-changed
  reestablished: ue* reestablished
  paged: ue* paged
  called: ue* call-connected
  texted: ue* sms-received
  detached: ue* detached
  intercepted: any intercepted
  tampered: any tampered
  s1-refused: enb* s1-setup-refused
  unauthentic: any authentication-failed
  mode-refused: ue* security-mode-rejected
  rejected: any attach-rejected
  attach-failed: ue* attach-failed
  service-rejected: ue* service-rejected
  handover-failed: any handover-failed
  unpaged: any paging-failed
  dropped: ue* call-dropped
  discarded: any discarded

conclusion:
  - <attached.node> completed <attached> attach(|es).
  - <updated.node> completed <updated> location update(s).
  - <moved.node> completed <moved> handover(s).
  - <changed.node> changed between LTE and UMTS <changed> time(s).
  - <reestablished.node> re-established a connection <reestablished> time(s).
  - <paged.node> heard <paged> page(s).
  - <called.node> had <called> call(s) connected.
  - <texted.node> received <texted> text(s).
  - <detached.node> completed <detached> detach(|es).
  - <intercepted> message(s) (was|were) intercepted at <intercepted.node> (<intercepted.action>).
  - <tampered> message(s) (was|were) tampered with at <tampered.node> (<tampered.action>).
  - "The S1 setup of <s1-refused.node> was refused: <s1-refused.cause>."
  - "Authentication failed at <unauthentic.node>: <unauthentic.cause>."
  - "<mode-refused.node> rejected <mode-refused> security mode command(s): <mode-refused.cause>."
  - "An attach was rejected, as <rejected.node> saw it: <rejected.cause>."
  - "<attach-failed> attach(|es) of <attach-failed.node> failed: <attach-failed.cause>."
  - "<service-rejected> service request(s) of <service-rejected.node> met a reject: <service-rejected.cause>."
  - "A handover failed, as <handover-failed.node> saw it: <handover-failed.cause>."
  - <unpaged.node> paged in vain <unpaged> time(s).
  - "<dropped> call(s) of <dropped.node> dropped: <dropped.cause>."
  - <discarded.node> discarded <discarded> message(s) (<discarded.reason>).
