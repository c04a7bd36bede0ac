---
- name: Check the config and run the earlier release
  cbtc_activate:
    release: "{{ cbtc_rollback_to }}"
    settle_s: "{{ cbtc_settle_s }}"
  register: cbtc_active

- name: Show the releases
  ansible.builtin.import_tasks: show.yml
