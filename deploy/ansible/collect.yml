---
- name: Copy the field logs to this machine
  hosts: cbtc
  become: true
  gather_facts: false
  tasks:
    - name: Collect the logs
      ansible.builtin.import_role:
        name: cbtc
        tasks_from: collect
