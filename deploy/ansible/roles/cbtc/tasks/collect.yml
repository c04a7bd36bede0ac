---
- name: List the field logs
  ansible.builtin.find:
    paths: "{{ cbtc_settings.log or '/var/lib/cbtc/log' }}"
  register: cbtc_logs

- name: Report a node without logs
  ansible.builtin.fail:
    msg: This node has no field log. Check that its agent has run, and that `log` is not null.
  when: cbtc_logs.matched == 0

# The agent goes on writing, so a file may grow or be rotated away meanwhile.
- name: Copy the field logs
  ansible.builtin.fetch:
    src: "{{ item }}"
    dest: "{{ cbtc_collect_to }}/{{ inventory_hostname }}/"
    flat: true
    validate_checksum: false
    fail_on_missing: false
  loop: "{{ cbtc_logs.files | map(attribute='path') | sort }}"
